"""Fuzz the parsers of grammars, tables and audio headers. Any error but an OverdinError is a fault.

    pip install atheris
    python -m benchmarks.fuzz FOLDER [MORE_SEEDS...] -max_total_time=3600

The arguments are libFuzzer's. FOLDER keeps the inputs that reached new code.
"""

import io
import json
import random
import re
import sys
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["overdin.grammar", "overdin.audio"]):
    from overdin.audio.containers import shortfall
    from overdin.audio.wav import WavUnwrapper
    from overdin.errors import GrammarError, OverdinError
    from overdin.grammar import limits
    from overdin.grammar.automaton import compile_network
    from overdin.grammar.formats.detection import marked_format
    from overdin.grammar.formats.jsgf import jsgf_network
    from overdin.grammar.formats.phrases import numbered, phrase_network
    from overdin.grammar.formats.srgs import srgs_network
    from overdin.grammar.formats.templates.document import load
    from overdin.grammar.formats.templates.intents import template_network
    from overdin.grammar.formats.templates.schema import validate
    from overdin.grammar.meaning import meaning_of, slot_words
    from overdin.grammar.paths import best_path, random_paths
    from overdin.grammar.sources import parse_phrases
    from overdin.grammar.text_files import decode_text
    from overdin.grammar.vocabulary import Vocabulary

READERS = {
    "jsgf": jsgf_network,
    "srgs": srgs_network,
    "templates": lambda text, vocabulary: template_network(validate(load(text)), None, vocabulary),
    None: lambda text, vocabulary: phrase_network(
        numbered(parse_phrases(text, "a.csv")), vocabulary
    ),
}
SEEDS = [
    b"#JSGF V1.0; grammar g; import <b.*>; public <a> = /2/ go+ {x=$} | [<c>] (0..9) {y=1};\n"
    b'#IMPORTED b\npublic <c> = "#1" <digits_2>* {z};',
    b"#ABNF 1.0; root $a; meta 'a' is 'b'; $a = {out.n=''} ($b {out.n += rules.b.c})<1-3> [$a];\n"
    b"$b = /2/ one {!{ out = {c: 1 + 2, d: meta.current().text} }!} | $<builtin:boolean>;",
    b'{"intents": {"A": {"data": [{"sentences": ["go {1..5:n}"], "slots": {"a": 1.50}}]}}}',
    b"a: &a {slots: {b: [1]}} # c\nintents: {A: {data: [{<<: *a, sentences: ['[a] (b;c)']}]}}",
    b'sep=;\r\nCommand;Action\r\n"1. go; now";Go\r\n',
    b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0\1\0\1\0\x80>\0\0\0}\0\0\2\0\x10\0data\4\0\0\0abcdLIST\0\0\0\0",
]
TOKEN = re.compile(rb"\w+|\W")
ODD_TEXT = r"""0 -0 007 1e999 NaN 1.10 999999999999999999 ² ٣ ½ é 台 “ ” null true [] {} () ''
    \ud800 NULL VOID out rules length intent number time duration ordinal {x=$} <0> <2->"""
ODD_TOKENS = ODD_TEXT.encode().split()


def try_input(data: bytes) -> None:
    with suppress(OverdinError):
        shortfall(io.BytesIO(data)).warnings(0)
        unwrapper = WavUnwrapper()
        in_pieces = b"".join(unwrapper.feed(data[at : at + 61]) for at in range(0, len(data), 61))
        assert in_pieces == WavUnwrapper().feed(data)
    with suppress(OverdinError):
        text = decode_text(data, "a", GrammarError)
        network = READERS[marked_format(text)](text, Vocabulary())
        compile_network(network)
        for path in random_paths(network, 2):
            found = best_path(network, [step for step in path if isinstance(step, str)])
            meaning = meaning_of(found)
            assert slot_words(found).keys() == meaning.slots.keys()
            json.dumps(meaning, allow_nan=False, ensure_ascii=False).encode()


def mutate(data: bytes, most_bytes: int, seed: int) -> bytes:
    """Most changes of single bytes end at the first check, so half move whole tokens instead."""
    rng, tokens = random.Random(seed), TOKEN.findall(data)
    if not tokens or rng.random() < 0.5:
        return atheris.Mutate(data, most_bytes)
    source = rng.choice([tokens, tokens, ODD_TOKENS])
    start, place = rng.randrange(len(source)), rng.randrange(len(tokens))
    length = 1 if source is ODD_TOKENS else rng.randrange(8)
    tokens[place : place + rng.randrange(3)] = source[start : start + length]
    return b"".join(tokens)[:most_bytes]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder, examples = Path(sys.argv[1]), Path(__file__).parents[1] / "examples"
    folder.mkdir(parents=True, exist_ok=True)
    texts = [path for path in examples.iterdir() if path.suffix in (".grxml", ".yaml", ".txt")]
    for number, seed in enumerate([*SEEDS, *map(Path.read_bytes, texts)]):
        (folder / f"seed-{number}").write_bytes(seed)
    # Reaching the real limits takes seconds, which would go to few inputs.
    for name in ("SYMBOLS", "CONNECTIONS", "TEMPLATE_STEPS", "MATCHING_STEPS"):
        limit = getattr(limits, name)
        setattr(limits, name, limit._replace(most=limit.most // 30))
    atheris.Setup(sys.argv, try_input, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
