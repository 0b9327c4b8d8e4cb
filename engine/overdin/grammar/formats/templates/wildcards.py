"""The forms of a sentence in which a recognizer can tell where the free text lies."""

from typing import NamedTuple

from overdin.grammar.compiler.network import FINAL, START, Arc, Builder, Network
from overdin.grammar.vocabulary import WILDCARD


class _Progress(NamedTuple):
    state: int
    has_words: bool = False
    has_wildcard: bool = False
    ends_in_wildcard: bool = False


def add_anchored_forms(
    sentence: Network, builder: Builder, start: int, end: int, skip: object
) -> tuple[bool, bool]:
    """Add the forms that have a wildcard, some other word, and no two wildcards in a row.

    Skip words do not count as words. Returns whether any form was added, and any was left out.
    """
    queue = [_Progress(START)]
    states = {queue[0]: builder.new_state()}
    builder.add(start, Arc(states[queue[0]]))
    has_added = has_left_out = False
    for here in queue:  # grows as states are found
        if here.state == FINAL and here.has_wildcard:
            has_added |= here.has_words
            has_left_out |= not here.has_words
            if here.has_words:
                builder.add(states[here], Arc(end))
        for arc in sentence[here.state]:
            if arc.label is None or arc.label == skip:
                there = here._replace(state=arc.target)
            elif arc.label != WILDCARD:
                there = _Progress(arc.target, True, here.has_wildcard, False)
            elif here.ends_in_wildcard:
                has_left_out = True
                continue
            else:
                there = _Progress(arc.target, here.has_words, True, True)
            if there not in states:
                states[there] = builder.new_state()
                queue.append(there)
            builder.add(states[here], arc._replace(target=states[there]))
    return has_added, has_left_out
