import numpy as np

from overdin import Model, NoiseTracker
from overdin.enhance import cleaner
from overdin.enhance.narrow_bands import WINDOW_FRAMES
from overdin.enhance.overlap_add import OverlapAdd
from tests.support.engine import cleaned, hiss
from tests.support.requirements import require_module

torch = require_module("torch")
task = require_module("overdin.training.neural.cleaner_task")


def test_training_judges_the_spectra_that_a_stream_makes(monkeypatch):
    given, made, inputs_of = [], [], cleaner.cleaner_inputs
    monkeypatch.setattr(cleaner, "cleaner_inputs", lambda *a: given.append(a) or inputs_of(*a))
    monkeypatch.setattr(OverlapAdd, "apply", lambda *a, f=OverlapAdd.apply: made.append(a) or f(*a))
    cleaned(NoiseTracker(), hiss(0.5, 0.01) + 0.1 * np.sin(np.arange(8000, dtype="f") / 7))

    parts = *inputs_of(*given[0]), given[0][0]
    inputs, logits, noisy = (torch.tensor(part)[:, None] for part in parts)
    network = task.cleaner_task(Model.load()).network.eval()
    with torch.no_grad():
        in_training = task.cleaned_spectra(network(inputs), logits, noisy)[:, 0]
    _, gains, spectra = made[0]
    assert len(in_training) > 20
    np.testing.assert_allclose(in_training, gains * spectra, atol=1e-5)


def test_spectra_that_were_not_changed_come_back_from_resynthesis():
    analysis = OverlapAdd(WINDOW_FRAMES)
    analysis.hold(hiss(0.2, 0.1))
    spectra = torch.tensor(analysis.spectra(15))[:, None]
    np.testing.assert_allclose(task._resynthesized(spectra), spectra[2:-2], atol=1e-6)


def test_a_cleaner_that_was_trained_on_is_averaged_with_its_start():
    start = Model.load().cleaner
    trained = task.cleaner_task(Model.load()).network
    trained.places.data += 2
    mean = task.averaged(trained, start)
    np.testing.assert_allclose(mean.places, start.places + 1, atol=1e-6)
    np.testing.assert_array_equal(mean.last.weights, start.last.weights)
