import itertools
import random

import pytest

from overdin.languages.english.letter_to_sound import GraphoneTrie, LetterToSound
from overdin.languages.phones import format_phones, parse_phones
from recipes.letter_to_sound import read_cmudict, train_letter_to_sound


def by_rule(word):
    """A toy language with a letter of two phones, a silent one, and one that looks ahead."""
    sounds = {"a": "AE", "i": "IH", "t": "T", "x": "K S", "h": ""}
    return parse_phones(
        " ".join(
            ("S" if following == "i" else "K") if letter == "c" else sounds[letter]
            for letter, following in itertools.pairwise(word + " ")
        )
    )


@pytest.fixture(scope="module")
def words():
    rng = random.Random(0)
    syllables = ["ta", "ti", "ca", "ci", "tah", "cit", "cax", "tix", "tac"]
    return list(dict.fromkeys("".join(rng.choices(syllables, k=4)) for _ in range(900)))


def test_a_saved_model_applies_the_rules_to_unseen_words(words, tmp_path):
    unseen, seen = words[:100], words[100:]
    train_letter_to_sound({word: [by_rule(word)] for word in seen}).save(tmp_path / "model.npz")
    model = LetterToSound(GraphoneTrie.load(tmp_path / "model.npz"))
    assert [model.guess(word) for word in unseen] == [by_rule(word) for word in unseen]


def test_cmudict_variants_are_gathered(tmp_path):
    path = tmp_path / "cmudict"
    path.write_text("a AH0\na(2) EY1\na(3) EY2\nbe B IY1\n")
    entries = {word: list(map(format_phones, said)) for word, said in read_cmudict(path).items()}
    assert entries == {"a": ["AH", "EY"], "be": ["B IY"]}
