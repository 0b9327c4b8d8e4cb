"""The results that rescoring changes are tested in tests/test_wrong_actions.py."""

import numpy as np
import pytest

from overdin import Final, Model, Recognizer, Settings
from overdin.acoustic.whisper import runtime_of, start_text
from overdin.features.bands import FINE_BANK, log_bands
from tests.support.engine import only, run, said, scene

SHIPPED = Model.load()
UNRESCORED = SHIPPED._replace(second_pass=SHIPPED.second_pass._replace(rescoring=None))
COMMAND = scene(0.5, said("open the garage"), 1.2)


def finals(model, audio, chunk=None, **options):
    recognizer = Recognizer(model=model, **options)
    return only(Final, run(recognizer, audio, chunk) if chunk else run(recognizer, audio))


def test_a_tree_of_texts_is_scored_as_greedy_decoding_scores_one_token_at_a_time():
    whisper, bands = runtime_of(SHIPPED.second_pass.whisper), log_bands(COMMAND, FINE_BANK)
    audio = whisper.encode_window(bands)
    tokens, probabilities = zip(*whisper.greedy(audio, "en"), strict=True)
    assert "open the garage" in whisper.tokenizer.decode(tokens).lower()

    start = whisper.tokenize(start_text("en"))
    branch = start + tokens[:1] + whisper.tokenize(" a window")
    prefixes = [branch, *(start + tokens[:n] for n in range(len(tokens)))]
    logits = whisper.next_logits(audio, prefixes)[1:, :50_258]
    assert tuple(logits.argmax(axis=1)) == tokens
    in_one_step = 1 / np.exp(logits - logits.max(axis=1, keepdims=True)).sum(axis=1)
    assert in_one_step == pytest.approx(probabilities, abs=0.15)


def test_with_no_audio_the_decoder_is_a_language_model():
    whisper = runtime_of(SHIPPED.second_pass.whisper)
    prefix = whisper.tokenize(start_text("en")) + whisper.tokenize(" Thank you very")
    assert whisper.next_logits(whisper.no_audio, [prefix]).argmax() == whisper.tokenize(" much")[0]


def test_a_command_is_rescored_alike_however_its_audio_is_cut():
    (final,) = finals(SHIPPED, COMMAND, phrases=["open the garage"])
    assert final.matched
    assert [final] != finals(UNRESCORED, COMMAND, phrases=["open the garage"])
    assert [final] == finals(SHIPPED, COMMAND, 777, phrases=["open the garage"])


def test_a_spotted_command_between_pauses_is_confident():
    options = {"phrases": ["open the garage"], "settings": Settings(spot=True)}
    (final,) = finals(SHIPPED, COMMAND, **options)
    assert final.confidence > 0.6 and [final] != finals(UNRESCORED, COMMAND, **options)


def test_a_word_with_the_users_own_pronunciation_is_not_judged_by_its_spelling():
    options = {"phrases": ["open the lockup"], "pronunciations": {"lockup": "G ER AA ZH"}}
    (final,) = finals(SHIPPED, COMMAND, **options)
    assert final.matched and [final] == finals(UNRESCORED, COMMAND, **options)
