import pytest

from overdin import AudioWarning, Final, Grammar, GrammarError, Recognizer, Settings
from overdin.dictation import Dictation, DictationError
from overdin.dictation.engine import Transcript
from overdin.pipeline.fixed_words import free_texts
from overdin.pipeline.jobs import Wait
from tests.support.engine import hiss, only, run, said, scene

GRAMMAR = Grammar.from_templates("""
intents:
  Add: {data: [{sentences: ["add {item} to my shopping list"]}]}
  Open: {data: [{sentences: ["open the garage"]}]}
  OpenAny: {data: [{sentences: ["open {item}"]}]}
lists:
  item: {wildcard: true}
""")
ADD, TALK = "add fresh oranges to my shopping list", "did you remember to feed the cat"


class Engine(Dictation):
    """It gives its answers in turn, and notes how many seconds it was sent."""

    def __init__(self, *answers):
        self.answers, self.sent = list(answers), []

    def transcript(self, samples, language):
        self.sent.append(len(samples) / 16000)
        if isinstance(answer := self.answers.pop(0), Exception):
            raise answer
        return answer if isinstance(answer, Transcript) else Transcript(answer)


def finals(engine, *parts, settings=None, **options):
    recognizer = Recognizer(GRAMMAR, dictation=engine, settings=settings, **options)
    return only(Final, run(recognizer, scene(0.5, *parts, 2.6)))


@pytest.mark.parametrize("second_pass", [True, False])
def test_a_wildcard_gets_the_engines_text(second_pass):
    engine = Engine("Add fresh Oranges to my shopping list.")
    (final,) = finals(engine, said(ADD), settings=Settings(second_pass=second_pass))
    assert (final.matched, final.intent, final.slots) == (True, "Add", {"item": "fresh Oranges"})
    assert final.written == "add fresh Oranges to my shopping list"
    assert final.dictated is None
    assert 0.6 < final.words[1].end - final.words[1].start < 1.3


def test_a_wildcards_slot_is_no_surer_than_the_engine_was_of_its_text():
    pieces = [("Add", 0.1), (" French", 0.3), (" oranges", 0.5), (" to my shopping list", 0.9)]
    (final,) = finals(
        Engine(Transcript("Add French oranges to my shopping list", pieces)), said(ADD)
    )
    assert final.slot_confidences == {"item": 0.15} and final.words[1].confidence == 0.15
    assert final.confidence > 0.5


def test_a_wildcard_that_is_joined_to_a_fixed_word_gets_only_its_part_of_the_token():
    sentences = [{"sentences": ["play some {name}-style music for me"]}]
    lists = {"name": {"wildcard": True}}
    grammar = Grammar.from_templates({"intents": {"Play": {"data": sentences}}, "lists": lists})
    text = "play some Spanish-style music for me"
    events = run(Recognizer(grammar, dictation=Engine(text)), scene(0.5, said(text), 2.6))
    assert [(final.slots, final.written) for final in only(Final, events)] == [
        ({"name": "Spanish"}, text)
    ]


def test_sure_fixed_words_hold_even_if_the_engine_mishears_them():
    engine = Engine("Those fresh oranges were not cheap", "Fresh oranges.")
    assert finals(engine, said(ADD))[0].slots == {"item": "Fresh oranges"}
    assert engine.sent[1] < engine.sent[0] / 2


def test_a_listed_sentence_wins_and_is_not_sent():
    engine = Engine()
    assert [final.intent for final in finals(engine, said("open the garage"))] == ["Open"]
    assert not engine.sent


def test_other_speech_is_dictated_and_stays_a_no_match():
    (final,) = finals(Engine("Did you remember to feed the cat?"), said(TALK))
    assert (final.matched, final.text) == (False, "")
    assert final.dictated == "Did you remember to feed the cat?"


def test_noise_is_never_sent_nor_talk_that_nobody_addressed_to_it():
    engine = Engine()
    finals(engine, hiss(0.4, 0.2), 1, hiss(3, 0.05))
    finals(engine, said(TALK), wake=["computer"])
    assert finals(engine, said(TALK), said("open the garage"), settings=Settings(spot=True))[
        0
    ].matched
    assert not engine.sent


def test_only_what_follows_the_wake_phrase_is_sent():
    engine = Engine("Hello")
    finals(engine, said(TALK), 0.2, said("computer"), 0.1, said(TALK), wake=["computer"])
    assert engine.sent == [pytest.approx(len(said(TALK)) / 16000 + 1, abs=0.3)]


def test_what_is_sent_does_not_depend_on_chunks():
    engine, samples = Engine(*[ADD] * 2), scene(0.5, said(ADD), 2.6)
    recognizer = Recognizer(GRAMMAR, dictation=engine, settings=Settings(unfinished_pause=0.8))
    for chunk in 160, len(samples):
        run(recognizer, samples, chunk=chunk)
    assert engine.sent[0] == engine.sent[1]


def test_a_failure_costs_only_that_utterance():
    recognizer = Recognizer(GRAMMAR, dictation=Engine(DictationError("is down"), ADD))
    events = run(recognizer, scene(0.5, said(ADD), 2.6, said(ADD), 2.6))
    assert [(warning.code, warning.message) for warning in only(AudioWarning, events)] == [
        ("dictation", "is down")
    ]
    assert [final.matched for final in only(Final, events)] == [False, True]


def test_a_server_can_tell_the_wait_for_an_engine_from_decoding():
    stream, kinds = Recognizer(GRAMMAR, dictation=Engine("Hello")).stream(), []
    for job in filter(callable, stream.feed_lazily(scene(0.5, said(TALK), 2.6))):
        job()
        kinds.append(isinstance(job, Wait))
    assert kinds == [False, True]


def test_a_grammar_of_wildcard_sentences_alone_needs_an_engine():
    sentences = [{"sentences": ["add {item} to my shopping list"]}]
    lists = {"item": {"wildcard": True}}
    grammar = Grammar.from_templates({"intents": {"Add": {"data": sentences}}, "lists": lists})
    with pytest.raises(GrammarError, match="dictation engine"):
        Recognizer(grammar)
    events = run(Recognizer(grammar, dictation=Engine(ADD)), scene(0.5, said(ADD), 2.6))
    assert only(Final, events)[0].slots == {"item": "fresh oranges"}


@pytest.mark.parametrize(
    ("pattern", "transcript", "language", "texts"),
    [
        ("play * by *", "Play Stand by Me, by Ben E. King.", "en", ["Stand", "Me, by Ben E. King"]),
        ("add * to my list", "Add 2 eggs to my lists", "en", ["2 eggs"]),
        ("set five * alarms", "Set 5 loud alarms!", "en", ["loud"]),
        ("add * to my list", "Add to my list", "en", None),
        ("brew *", "through a latte", "en", ["a latte"]),
        ("play *", "They went home", "en", None),
        ("播 放 *", "播放小星星。", "zh", ["小星星"]),
        ("metti dell' * nel carrello", "Metti dell'olio nel carrello.", "it", ["olio"]),
        ("ajoute de l' *", "Ajoute de l\u2019huile d'olive.", "fr", ["huile d'olive"]),
        ("ajoute *", "Ajoute l'huile.", "fr", ["l'huile"]),
        ("öffne die * liste", "Öffne die To-do-Liste.", "de", ["To-do"]),
        ("a * minute walk", "A 5-minute walk", "en", ["5"]),
        ("what's * s number", "What's O'Brien's number?", "en", ["O'Brien"]),
        ("what * costs", "What's milk costs", "en", ["milk"]),
    ],
)
def test_free_text_is_what_the_fixed_words_leave(pattern, transcript, language, texts):
    found = free_texts(pattern.split(), transcript, language)
    assert (found and found.texts) == texts


@pytest.mark.parametrize(
    ("transcript", "confirms"),
    [("Write it down", True), ("Right it down", True), ("Light it", False)],
)
def test_only_words_that_sound_the_same_confirm_the_fixed_ones(transcript, confirms):
    assert free_texts(["write", "*"], transcript, "en").confirms == confirms


def test_doubtful_fixed_words_stand_only_if_the_engine_confirms_them():
    nearly = ADD.replace("shopping", "chopping")
    (alone,), (confirmed,) = (finals(Engine(text), said(ADD)) for text in (nearly, ADD))
    assert alone.confidence < confirmed.confidence == confirmed.slot_confidences["item"]
    strict = Settings(sensitivity=(1 - alone.confidence) / 2)
    assert finals(Engine(ADD), said(ADD), settings=strict)[0].matched
    assert finals(Engine(nearly, "fresh oranges"), said(ADD), settings=strict)[0].dictated == nearly
