"""The tags of JSGF and SRGS: literal ones, and scripts in a subset of SISR's ECMAScript."""

import re
from collections.abc import Iterator

from overdin.errors import GrammarError
from overdin.events import SlotValue
from overdin.grammar import limits
from overdin.grammar.formats.ranges import Range
from overdin.languages.expansions import Expansion, Marked
from overdin.languages.marks import Assign, Lookup, Object, Slot, Sum, Tag, Term, Value
from overdin.languages.numbers import tidy

_ASSIGNMENT = re.compile(r"([A-Za-z_][\w.-]*)\s*=\s*(\S.*)", re.DOTALL)
_INTEGER = re.compile(r"-?(0|[1-9]\d{0,14})")
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})\.\d+")
BRACES_IN_ABNF = "in ABNF, a tag that holds } goes between {!{ and }!}"

_STRING = r""" "(?:[^"\\\n]|\\.)*+" | '(?:[^'\\\n]|\\.)*+' """
_SCRIPT_TOKEN = re.compile(
    rf"\s+ | //.* | /\*(?s:.*?)\*/ | ( {_STRING} | \d[\w.]* | \$\$ | \$?\w+ | [-+*/%=!<>&|]=+"
    r"| \+\+ | -- | && | \|\| | \S )",
    re.VERBOSE,
)
_NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(0|[1-9][0-9]{0,14})(\.[0-9]+)?")
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|x[0-9a-fA-F]{2}|.)")
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t"}
_QUOTED = re.compile(_STRING, re.VERBOSE)
_LOOKS_LIKE_SCRIPT = re.compile(r"^(out|\$)\s*([.\[].*?)?\+?=|[;()]|\brules\.|^var\s")
_END = ""


def tagged(body: Expansion, tag: str) -> Expansion:
    """Attach a literal tag. `name=value` and `name=$` fill a slot, and any other is a value."""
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
    """The number or boolean that the text spells, or else the text. Quotes make it text."""
    if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1]
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    return {"true": True, "false": False}.get(text, text)


def is_script(text: str, tag_format: str) -> bool:
    """Whether a tag is a script: by the grammar's `tag-format`, or without one, by its look."""
    if tag_format.startswith("semantics/1.0"):
        return not tag_format.endswith("-literals")
    return bool(_LOOKS_LIKE_SCRIPT.search(_QUOTED.sub('""', text)))


def parse_script(text: str, tag_format: str) -> list[Assign]:
    """A script's assignments. Outside the standard format, `name = x` means `out.name = x`."""
    return list(_ScriptParser(text, tag_format.startswith("semantics/1.0")).statements())


class _ScriptParser:
    def __init__(self, text: str, is_standard: bool) -> None:
        self._text = text
        self._is_standard = is_standard
        self._tokens = [
            _END,
            *filter(None, reversed(_SCRIPT_TOKEN.findall(text))),
        ]  # the next is last

    def statements(self) -> Iterator[Assign]:
        while self._tokens[-1] != _END:
            if not self._take_if(";"):
                yield self._assignment()

    def _assignment(self) -> Assign:
        first = self._take()
        if first in ("out", "$"):
            keys = self._keys()
        elif not self._is_standard and _NAME.fullmatch(first) and self._tokens[-1] in ("=", "+="):
            keys = (first,)
        else:
            raise self._refusal(first)
        if self._take_if("+="):
            return Assign(keys, Sum((Lookup(keys=keys, is_present_rule=True), self._sum(0))))
        self._expect("=")
        return Assign(keys, self._sum(0))

    def _sum(self, depth: int) -> Term:
        limits.VALUE_DEPTH.check(depth)
        terms = [self._term(depth)]
        while self._take_if("+"):
            terms.append(self._term(depth))
        return terms[0] if len(terms) == 1 else Sum(tuple(terms))

    def _term(self, depth: int) -> Term:
        match token := self._take():
            case "true" | "false":
                return token == "true"
            case "-" if _NUMBER.fullmatch(self._tokens[-1]):
                return tidy(-float(self._take()))
            case "(":
                inner = self._sum(depth + 1)
                self._expect(")")
                return inner
            case "{":
                return Object(tuple(self._properties(depth + 1)))
            case "new":
                self._expect("Object")
                if self._take_if("("):
                    self._expect(")")
                return Object(())
            case "out" | "$":
                return Lookup(keys=self._keys(), is_present_rule=True)
            case "rules":
                rule = self._key()
                return Lookup(None if self._is_call(rule, "latest") else rule, self._keys())
            case "meta":
                return self._text_of_rule()
        if token.startswith("$"):  # SISR's drafts wrote $name and $$.
            return Lookup(None if token == "$$" else token[1:], self._keys())
        return tidy(float(token)) if _NUMBER.fullmatch(token) else self._string(token)

    def _properties(self, depth: int) -> Iterator[tuple[str, Term]]:
        while not self._take_if("}"):
            if (token := self._take()) == _END:
                raise GrammarError(f"a {{ in {self._text!r:.80} is never closed; {BRACES_IN_ABNF}")
            name = token if _NAME.fullmatch(token) else self._string(token)
            self._expect(":")
            yield name, self._sum(depth)
            if self._tokens[-1] not in ("}", _END):
                self._expect(",")

    def _text_of_rule(self) -> Lookup:
        rule = self._key()
        is_current, is_latest = self._is_call(rule, "current"), self._is_call(rule, "latest")
        if (key := self._key()) != "text":
            raise self._refusal(key)
        named = None if is_current or is_latest else rule
        return Lookup(named, self._keys(), is_current, is_text=True)

    def _is_call(self, name: str, function: str) -> bool:
        if name == function and self._take_if("("):
            self._expect(")")
            return True
        if name not in ("current", "latest") and self._tokens[-1] == "(":
            raise self._refusal(f"{name}()")
        return False

    def _keys(self) -> tuple[str, ...]:
        keys = []
        while self._tokens[-1] in (".", "["):
            keys.append(self._key())
            limits.VALUE_DEPTH.check(len(keys))
            if self._tokens[-1] == "(":
                raise self._refusal(f"{keys[-1]}()")
        return tuple(keys)

    def _key(self) -> str:
        if self._take_if("["):
            key = self._string(self._take())
            self._expect("]")
            return key
        self._expect(".")
        if not _NAME.fullmatch(key := self._take()):
            raise self._refusal(key)
        return key

    def _string(self, token: str) -> str:
        if not _QUOTED.fullmatch(token):
            raise self._refusal(token)
        text = _ESCAPE.sub(_unescape, token[1:-1])
        # ECMAScript escapes a rare character as two halves.
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    def _take(self) -> str:
        return self._tokens.pop() if len(self._tokens) > 1 else _END

    def _take_if(self, token: str) -> bool:
        return self._tokens[-1] == token and self._take() == token

    def _expect(self, token: str) -> None:
        if not self._take_if(token):
            raise self._refusal(self._tokens[-1])

    def _refusal(self, token: str) -> GrammarError:
        cause = f"{token!r:.40} is not supported there" if token else "it ends too early"
        return GrammarError(
            f"cannot run the script {self._text!r:.80}: {cause}; a tag may only assign or add "
            "literals, objects, rules.NAME and meta.NAME.text to out or its properties"
        )


def _unescape(match: re.Match[str]) -> str:
    code = match[1]
    return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, code)
