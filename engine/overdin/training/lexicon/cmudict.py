"""Reading the CMU Pronouncing Dictionary."""

from pathlib import Path

from overdin.languages.phones import Pronunciation, parse_phones


def read_cmudict(path: Path) -> dict[str, list[Pronunciation]]:
    """Read lines of `word PHONES`, where a word's later pronunciations are marked `word(2)`."""
    entries: dict[str, list[Pronunciation]] = {}
    for line in path.read_text(encoding="utf-8").splitlines():
        head, phones = line.split(maxsplit=1)
        variants = entries.setdefault(head.partition("(")[0], [])
        if (pronunciation := parse_phones(phones)) not in variants:
            variants.append(pronunciation)
    return entries
