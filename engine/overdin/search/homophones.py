"""Choosing between words that sound the same, where the grammar allows either.

No sound tells "oh" from "o", or "two" from "to". Their neighbours often do: a word among numbers
is a number, and one among other words is not. Between the two kinds, the search's choice stands.
"""

import numpy as np

from overdin.grammar.grammar import Grammar
from overdin.languages.registry import find_language
from overdin.search.lattice import Path
from overdin.search.viterbi import Records


def settle_homophones(path: Path, records: Records, grammar: Grammar) -> Path:
    """Replace each word by the equally likely one that suits its neighbours."""
    scores = records["score"]
    if np.count_nonzero(scores == scores[list(path.records), None]) == len(path.records):
        return path
    words, numbers = grammar.words, find_language(grammar.language).number_words
    choices = [
        {
            words[records["word"][twin]] in numbers: twin
            for twin in (*_twins(records, own), own)
            if records["word"][twin] < len(words)
        }
        for own in path.records
    ]
    certain = {place: True in kinds for place, kinds in enumerate(choices) if len(kinds) == 1}
    settled = list(path.records)
    for place in set(range(len(choices))) - set(certain):
        before = [is_number for other, is_number in certain.items() if other < place]
        after = [is_number for other, is_number in certain.items() if other > place]
        if len(neighbours := {*before[-1:], *after[:1]}) == 1:
            settled[place] = choices[place][neighbours.pop()]
    return path._replace(records=tuple(settled))


def _twins(records: Records, index: int) -> list[int]:
    """The records that differ from this one in their word at most."""
    own, rows = records[index], np.flatnonzero(records["score"] == records["score"][index])
    fields = "previous", "hub", "end"
    return [row for row in rows.tolist() if all(records[row][f] == own[f] for f in fields)]
