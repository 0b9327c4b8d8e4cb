import numpy as np
import pytest

from overdin import Model, Recognizer
from overdin.training.adaptation.last_layers import SplitStateNetwork
from overdin.training.adaptation.site import Site
from overdin.training.adaptation.voice import Synthesizer
from overdin.training.evaluation.word_errors import TextPair, count_errors, recognize_text
from tests.support.engine import hiss


def test_generated_speech_is_in_the_grammar_and_can_be_understood():
    phrases = ["lights on", "open the door", "seven"]
    recognizer = Recognizer(phrases=phrases)
    voice = Synthesizer(recognizer.model, recognizer.grammar, np.random.default_rng(0))
    utterances = [voice.utterance() for _ in range(12)]
    assert {text for _, text in utterances} == {*phrases}
    assert (
        count_errors(
            [TextPair(text, recognize_text(recognizer, audio)) for audio, text in utterances]
        ).rate
        < 0.4
    )


@pytest.mark.parametrize("has_statistics", [True, False])
def test_noise_alone_teaches_more_than_pauses_only_with_activation_statistics(
    monkeypatch, has_statistics
):
    monkeypatch.setattr("overdin.training.adaptation.site._GENERATED_SENTENCES", 8)
    monkeypatch.setattr("overdin.training.adaptation.site._MOST_COPIES", 1)
    monkeypatch.setattr("overdin.training.adaptation.last_layers._UPDATES", 20)
    model = Model.load()._replace(second_pass=None)
    model = model if has_statistics else model._replace(rehearsal=None)
    models = model, Site(Recognizer(model=model), [], [hiss(10, 0.05)]).adapt()
    before, after = (SplitStateNetwork(m.state_network.network).layer for m in models)
    changed = np.flatnonzero(np.abs(after - before).max(axis=1) > 1e-5)
    assert len(changed) > 30 if has_statistics else changed.tolist() == [0]
