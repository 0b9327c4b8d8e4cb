"""Errors by sex, age and accent, where Common Voice and speechocean762 give them.

Each sentence is recognized under a loop of all the words of these sentences, at 10 dB.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from benchmarks.commands.material import Material
from benchmarks.tasks import finals_of, print_table, text_of, word_error
from overdin import Grammar
from overdin.training.corpora.corpus import read_corpus
from overdin.units import SAMPLE_RATE

_YOUNG = ("teens", "twenties", "thirties")
_AMERICAN = ("United States", "Canadian")


def report(material: Material) -> None:
    utterances = read_corpus(
        material.gathered / ("talk.jsonl" if material.is_test else "held-out.jsonl")
    )
    takes = material.read([u for u in utterances if u.fields.keys() & {"sex", "age", "accent"}])
    words = " | ".join(sorted({f'"{w}"' for take in takes for w in take.facts["text"].split()}))
    grammar = Grammar.from_jsgf(f"#JSGF V1.0; grammar any; public <any> = ({words})+;")
    recognizer = material.recognizer(grammar, settings=replace(material.settings, sensitivity=1))
    pairs = defaultdict(list)
    for seed, (speech, facts) in enumerate(takes):
        heard = text_of(finals_of(recognizer, material.in_noise(speech, 10, seed), SAMPLE_RATE))
        for group in _groups(facts):
            pairs[group].append((facts["text"], heard))
    rows = [[group, len(texts), word_error(texts)] for group, texts in sorted(pairs.items())]
    print_table([f"Under {len(grammar.words)} words", "Sentences", "Word error, %"], rows)


def _groups(facts: dict[str, Any]) -> Iterator[str]:
    if sex := {"f": "female", "m": "male"}.get(str(facts.get("sex"))[0]):
        yield f"Sex: {sex}"
    if age := facts.get("age"):
        is_young = age in _YOUNG if isinstance(age, str) else age < 40
        yield "Age: under 40" if is_young else "Age: 40 or more"
    if facts["corpus"] == "speechocean762":
        yield "Accent: Mandarin learners"
    elif accent := facts.get("accent"):
        yield "Accent: North American" if accent.startswith(_AMERICAN) else "Accent: other"
