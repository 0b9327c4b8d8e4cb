"""Finding where free text lies among a sentence's fixed words.

Free text is one more state, which scores as the likeliest state less some slack. Once it is found,
its frames are blanked, so that the fixed words are judged as any phrase is.
"""

import numpy as np

from overdin.acoustic.hmm import UNBOUNDED
from overdin.events import Final
from overdin.grammar.grammar import WILDCARD
from overdin.search.reader import Reader
from overdin.search.stretch import Stretch
from overdin.units import Floats

_SLACK = 1.0
_LEAST_SPEECH = 12
_BARRED = -50


def read_with_wildcards(reader: Reader, stretch: Stretch) -> Final | None:
    """A match whose words include `WILDCARD`, if one is believed."""
    reader = _with_free_state(reader)
    free = np.maximum(stretch.best - np.float32(_SLACK), np.float32(-0.05))
    lattice = reader.search(stretch._replace(states=_beside(stretch.states, free))).lattice
    if not (best := lattice.best()):
        return None
    is_free, number = np.zeros(len(free), bool), reader.target.grammar.words.index(WILDCARD)
    for record in lattice.records[list(best.records)]:
        if record["word"] == number:
            frames = slice(record["start"], record["end"])
            is_free[frames] = True
            if np.count_nonzero(stretch.quiet[frames] <= 0.5) < _LEAST_SPEECH:
                return None
    final = (
        reader.final(reader.search(_blanked(stretch, is_free)), -np.inf) if is_free.any() else None
    )
    return final if final and final.matched else None


def _with_free_state(reader: Reader) -> Reader:
    costs, nothing = reader.costs, np.zeros(1, np.float32)
    bounds = np.vstack((costs.duration_bounds, np.array([1, UNBOUNDED], np.int32)))
    stay, leave = np.append(costs.stay, nothing), np.append(costs.leave, nothing)
    return reader._replace(costs=costs._replace(stay=stay, leave=leave, duration_bounds=bounds))


def _blanked(stretch: Stretch, is_free: np.ndarray) -> Stretch:
    """Pauses cost nothing, so free text is given a trifle, that it may keep its whole length."""
    states = np.where(is_free[:, None], np.float32(_BARRED), stretch.states)
    free = np.where(is_free, np.float32(0.01), np.float32(_BARRED))
    bigram = None if stretch.bigram is None else stretch.bigram * ~is_free
    first_pass = None if stretch.first_pass is None else _beside(stretch.first_pass, free)
    return stretch._replace(
        states=_beside(states, free),
        best=stretch.best * ~is_free,
        bigram=bigram,
        first_pass=first_pass,
    )


def _beside(states: Floats, free: Floats) -> Floats:
    return np.column_stack((states, free))
