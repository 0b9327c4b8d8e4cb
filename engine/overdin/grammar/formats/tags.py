"""The convention by which the tags of JSGF and SRGS give intents and slots."""

import re

from overdin.errors import GrammarError
from overdin.events import SlotValue
from overdin.grammar import limits
from overdin.grammar.formats.ranges import Range
from overdin.languages.expansions import Expansion, Marked
from overdin.languages.marks import Slot, Tag, Value

_ASSIGNMENT = re.compile(r"([A-Za-z_][\w.-]*)\s*=\s*(\S.*)", re.DOTALL)
_INTEGER = re.compile(r"-?(0|[1-9]\d{0,14})")
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})\.\d+")


def tagged(body: Expansion, tag: str) -> Expansion:
    """`name=value` and `name=$` fill a slot or name the intent. Any other tag is a value."""
    limits.PHRASE_LENGTH.check(len(tag))
    if Range.parse(tag.partition(":")[0]):
        raise GrammarError(f"{{{tag:.40}}} is a tag here; in JSGF a range is written (0..100)")
    match = _ASSIGNMENT.fullmatch(tag)
    if match is None:
        body = Marked(body, Value(literal(tag)))
    else:
        slot = None if match[1] == "intent" else match[1]
        body = Marked(body, Slot(slot, fixed=None if match[2] == "$" else literal(match[2])))
    return Marked(body, Tag(tag))


def literal(text: str) -> SlotValue:
    """A number, true or false where the text is one, and else text. Quotes make it text."""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    return {"true": True, "false": False}.get(text, text)
