import numpy as np
import pytest

from overdin import Model, Recognizer
from overdin.training.adaptation.last_layers import SplitStateNetwork
from overdin.training.adaptation.site import Site
from overdin.training.adaptation.voice import Voice
from overdin.training.evaluation import Result, hear, tally
from tests.support.engine import hiss


def test_generated_speech_is_in_the_grammar_and_can_be_understood():
    phrases = ["lights on", "open the door", "seven"]
    recognizer = Recognizer(phrases=phrases)
    voice = Voice(recognizer.model, recognizer.grammar, np.random.default_rng(0))
    utterances = [voice.utterance() for _ in range(12)]
    assert {text for _, text in utterances} == {*phrases}
    assert tally([Result(text, hear(recognizer, audio)) for audio, text in utterances]).rate < 0.4


@pytest.mark.parametrize("has_rehearsals", [True, False])
def test_noise_alone_teaches_more_than_pauses_only_with_activation_statistics(
    monkeypatch, has_rehearsals
):
    monkeypatch.setattr("overdin.training.adaptation.site._GENERATED", 8)
    monkeypatch.setattr("overdin.training.adaptation.site._MOST_COPIES", 1)
    monkeypatch.setattr("overdin.training.adaptation.residual._UPDATES", 20)
    model = Model.load()._replace(second_pass=None)
    model = model if has_rehearsals else model._replace(rehearsal=None)
    models = model, Site(Recognizer(model=model), [], [hiss(10, 0.05)]).adapt()
    before, after = (SplitStateNetwork(own.state_network.network).layer for own in models)
    changed = np.flatnonzero(np.abs(after - before).max(axis=1) > 1e-5)
    assert len(changed) > 30 if has_rehearsals else changed.tolist() == [0]
