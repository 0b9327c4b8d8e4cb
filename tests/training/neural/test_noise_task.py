import numpy as np

from overdin import Model
from overdin.features.bands import log_bands
from overdin.training.inputs import run_front_end
from tests.support.engine import said, scene
from tests.support.requirements import require_module

torch = require_module("torch")
noise_task = require_module("overdin.training.neural.noise_task")


def test_the_recursion_has_the_values_and_gradients_of_a_plain_loop():
    torch.manual_seed(0)
    kept, added = (torch.rand(9, 2, 3, requires_grad=True) for _ in range(2))
    totals, weights = [torch.zeros(2, 3)], torch.randn(9, 2, 3)
    for step_kept, step_added in zip(kept, added, strict=True):
        totals.append(step_kept * totals[-1] + step_added)
    results = noise_task.accumulate(kept, added), torch.stack(totals[1:])
    torch.testing.assert_close(*results)
    gradients = (torch.autograd.grad((result * weights).sum(), (kept, added)) for result in results)
    torch.testing.assert_close(*gradients)


def test_the_tracker_that_is_trained_through_is_the_one_that_runs():
    audio = scene(0.5, said("open the garage"), 0.5, rms=0.01)
    audio[12_000:15_000] = 0
    frames = run_front_end(Model.load(), log_bands(audio)[:180])
    cues = frames.cues
    parts = cues.bands, cues.audible[:, None], cues.anchor, cues.speech_share, cues.guidance
    twin = noise_task.tracked(*(torch.tensor(part)[:, None] for part in parts))[:, 0].numpy()
    assert np.abs(twin - frames.noise)[cues.audible > 0].mean() < 0.01
