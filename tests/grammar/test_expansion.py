"""A small file that stands for a huge one is refused within a cap on memory and CPU time."""

import json
import multiprocessing
import sys
from itertools import islice, product
from pathlib import Path

import pytest

from overdin import Grammar, GrammarError
from overdin.grammar.sources import parse_phrases

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on a process"),
    pytest.mark.filterwarnings("ignore:.*fork"),
]

MEMORY_BYTES = 400_000_000
CPU_SECONDS = 60
"""Each case takes a few seconds at most, and minutes or more without its limit."""

NAMES = ["".join(letters) for letters in islice(product("abcdefghijklm", repeat=4), 20_000)]
ABNF = "#ABNF 1.0; root $r0;"


def outcome(work):
    """The message of the GrammarError that `work` raises in a capped process, or else "done"."""

    def capped():
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + MEMORY_BYTES,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS,) * 2)
        try:
            work()
            sender.send("done")
        except GrammarError as error:
            sender.send(str(error))

    Grammar.from_text(templates(["go"]))  # Loads the libraries and the lexicon once for all.
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=capped)
    child.start()
    child.join()
    assert child.exitcode == 0
    return receiver.recv()


def templates(sentences, lists=None, intent="Do", **block):
    intents = {intent: {"data": [{"sentences": sentences, **block}]}}
    return json.dumps({"intents": intents, "lists": lists})


def doubling(script):
    rules = "".join(f"$r{n} = $r{n + 1} {{{script}}};" for n in range(60))
    return f"{ABNF} {rules} $r60 = go;"


TEXTS = {
    "aliases of one string": (
        f"s: &s {'stop ' * 50_000}\nintents: {{A: {{data: [{{sentences: [{'*s,' * 20_000}]}}]}}}}",
        "2,000,000 characters, with every alias",
    ),
    "merges": (
        f"intents: {{}}\na: &a {{{': 1,'.join(NAMES)}}}\nb: [{'{<<: *a},' * 20_000}]",
        "400,000 keys and values",
    ),
    "aliases in depth": (
        "intents: &a0 x\n" + "".join(f"a{n}: &a{n + 1} [*a{n}]\n" for n in range(800)),
        "100 levels",
    ),
    "a slot's value": (templates(["go"], slots={"a": ["x"] * 9_000}), "10,000 characters"),
    "slots times sentences": (
        templates(["go"] * 50_000, slots=dict.fromkeys(NAMES[:100], "x" * 9_000)),
        "150,000 words",
    ),
    "a value times endings": (
        templates(
            [f"{{v}}{name}" for name in NAMES],
            {"v": {"values": [{"in": "go", "out": ["x" * 9_000]}]}},
        ),
        "150,000 words",
    ),
    "a context times sentences": (
        templates(["{v}"] * 20_000, {"v": {"values": ["a"]}}, excludes_context={"k": NAMES}),
        "100 keys and listed values",
    ),
    "an intent's name in warnings": (
        templates(["{v}"] * 20_000, {"v": {"wildcard": True}}, intent="A" * 500_000),
        "200 characters",
    ),
    "entities": (
        '<!DOCTYPE grammar [<!ENTITY e0 "go">'
        + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
        + ']><grammar root="a"><rule id="a">&e9;</rule></grammar>',
        "the entity 'e0' is not supported",
    ),
    "default attributes": (
        f'<!DOCTYPE grammar [<!ATTLIST meta a CDATA "{"x" * 900_000}">]>'
        f"<grammar>{'<meta/>' * 100_000}</grammar>",
        "<!ATTLIST> is not supported",
    ),
    "unused repeats": (f"{ABNF} $r0 = go; $b = {'a<0-100>' * 70_000};", "150,000 words"),
    "a string that doubles": (
        doubling("out = rules.latest() + rules.latest()"),
        "10,000 characters",
    ),
    "an object that doubles": (
        doubling("out.a = rules.latest(); out.b = rules.latest()"),
        "10,000 characters",
    ),
    "an object that nests": (doubling("out.a = rules.latest()"), "16 levels"),
    "a string that doubles with each word": (
        f"{ABNF} $r0 = {{out = 'x'}} (go {{out += out}})<1->;",
        "10,000 characters",
    ),
    "a number that doubles with each word": (
        f"{ABNF} $r0 = {{out = 1}} (go {{out += out}})<1->;",
        "for a sum",
    ),
    "tags for each word": (
        f"public <a> = (go {('{' + 'x' * 999 + '}') * 100})+;",
        "2,000,000 characters in the tags",
    ),
    "imports times rules": (
        "".join(f"import <{name}.b.*>;" for name in NAMES[:10_000])
        + "public <a> = go+ [<aaaa>];\n#IMPORTED b\n"
        + "".join(f"public <{name}> = a;" for name in NAMES[:10_000]),
        "done",
    ),
}


@pytest.mark.parametrize("case", TEXTS)
def test_a_grammar_expands_only_so_far(case):
    def use():
        grammar = Grammar.from_text(text)
        hash(grammar), grammar.examples(5), grammar.interpret(["go"] * 60)

    text, cause = TEXTS[case]
    assert cause in outcome(use)


def test_a_mapping_that_shares_its_parts_is_measured_written_out():
    value = ["x"]
    for _ in range(60):
        value = [value, value]
    document = {"intents": {"Do": {"data": [{"sentences": ["go"], "slots": {"a": value}}]}}}
    assert "400,000 keys and values" in outcome(lambda: Grammar.from_templates(document))


def test_imported_files_are_measured_as_they_are_read(tmp_path):
    (tmp_path / "big").write_text(" " * 7_000_000)
    for name in NAMES[:99]:
        (tmp_path / f"{name}.gram").hardlink_to(tmp_path / "big")
    main = tmp_path / "main.gram"
    main.write_text("".join(f"import <{name}.*>;" for name in NAMES[:99]) + "public <a> = go;")
    assert "2,000,000 characters" in outcome(lambda: Grammar.from_file(main))


def test_a_wide_header_does_not_widen_every_row():
    text = "phrase" + "," * 500_000 + "\n" + "go\n" * 400_000
    assert "50,000 phrases" in outcome(lambda: parse_phrases(text, "list.csv"))
