"""Rebuild the shipped lexicon from the CMUdict in the `pocketsphinx` package."""

from importlib.metadata import distribution
from pathlib import Path

from overdin.search.lexicon import LEXICON_FILE, Lexicon
from overdin.training.cmudict import read_cmudict

CMUDICT = "pocketsphinx/model/en-us/cmudict-en-us.dict"

if __name__ == "__main__":
    entries = read_cmudict(Path(str(distribution("pocketsphinx").locate_file(CMUDICT))))
    Lexicon.from_entries(entries).save(LEXICON_FILE)
