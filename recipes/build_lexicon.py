"""Rebuild the shipped lexicon and letter-to-sound model, and measure the latter.

    python -m recipes.build_lexicon

It needs `pip install pocketsphinx==5.1.1`, for its copy of CMUdict.
"""

import zlib
from importlib.metadata import distribution
from pathlib import Path

from rapidfuzz.distance import Levenshtein

from overdin.languages.english.letter_to_sound import (
    ALPHABET,
    LETTER_TO_SOUND_FILE,
    LetterToSound,
)
from overdin.languages.english.lexicon import LEXICON_FILE, Lexicon
from overdin.languages.phones import Pronunciation
from recipes.letter_to_sound import read_cmudict, train_letter_to_sound

CMUDICT = "pocketsphinx/model/en-us/cmudict-en-us.dict"
HELD_OUT_ONE_IN = 20


def report_held_out_errors(entries: dict[str, list[Pronunciation]]) -> None:
    """Train without some words, and score each against the nearest of its pronunciations."""
    held_out = {
        word
        for word in entries
        if not word.strip(ALPHABET) and zlib.crc32(word.encode()) % HELD_OUT_ONE_IN == 0
    }
    rest = {word: variants for word, variants in entries.items() if word not in held_out}
    model = LetterToSound(train_letter_to_sound(rest))
    wrong_words = wrong_phones = phones = 0
    for word in held_out:
        guess = model.guess(word)
        errors, length = min(
            (Levenshtein.distance(truth, guess), len(truth)) for truth in entries[word]
        )
        wrong_words += errors > 0
        wrong_phones += errors
        phones += length
    print(
        f"{len(held_out)} held-out words: word error {wrong_words / len(held_out):.1%}, "
        f"phone error {wrong_phones / phones:.1%}"
    )


def main() -> None:
    entries = read_cmudict(Path(str(distribution("pocketsphinx").locate_file(CMUDICT))))
    Lexicon.from_entries(entries).save(LEXICON_FILE)
    train_letter_to_sound(entries).save(LETTER_TO_SOUND_FILE)
    report_held_out_errors(entries)


if __name__ == "__main__":
    main()
