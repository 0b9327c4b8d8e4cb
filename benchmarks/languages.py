"""Real speakers of other languages than English, in quiet and at 10 dB.

python -m benchmarks.languages DATA GATHERED [--digit-strings DIR] [--split dev]

DIR is a clone of RayTzeng/NTU-Master-DSP-HW2. The odd speakers of that corpus, and the odd takes of
the others, are `dev`.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.commands.material import Material, percent
from benchmarks.tasks import finals_of, print_table, word_error
from overdin import Final, Grammar, GrammarError, Model, Settings
from overdin.languages.registry import find_language
from overdin.training.corpora.corpus import Utterance, load_audio
from overdin.units import SAMPLE_RATE, Floats
from recipes.gathering.rows import read_rows

_PLACES = ("la Chambre", "le Salon", "le Bureau", "la Cuisine", "le Garage", "le Premier Étage")
_COLOURS = ("vert", "bleu", "rouge", "jaune", "blanc", "orange")
FRENCH_COMMANDS = (
    *(f"allume {place} à {n} pourcent" for place in _PLACES for n in range(10, 101, 10)),
    *(f"allume {what} en {colour}" for what in (*_PLACES, "les lumières") for colour in _COLOURS),
    *(f"{verb} {place}" for verb in ("allume", "éteins") for place in (*_PLACES, "les lumières")),
    *(f"{verb} les lumières dans {place}" for verb in ("allume", "éteins") for place in _PLACES),
    *(f"combien fait-il dans {place}" for place in _PLACES),
    *(
        f"{verb} les {what} {place.replace('le ', 'du ').replace('la ', 'de la ')}"
        for verb in ("ouvre", "ferme") for what in ("rideaux", "volets") for place in _PLACES
    ),
    *(f"minuteur {n} {unit}" for n in range(2, 62) for unit in ("secondes", "minutes")),
    *("annuler", "lecture", "pause", "silence", "suivant", "quelle heure est-il"),
    *("supprime tous les minuteurs", "supprime le minuteur", "quel jour sommes-nous"),
)  # fmt: skip

Heard = list[tuple[str, list[Final]]]


class Task(NamedTuple):
    name: str
    grammar: Grammar
    utterances: Sequence[Utterance]
    score: Callable[[Heard, str], str]


def right(heard: Heard, language: str) -> str:
    words = find_language(language).words
    matches = ((text, [words(f.written) for f in finals if f.matched]) for text, finals in heard)
    return percent([found == [words(text)] for text, found in matches])


def accepted(heard: Heard, language: str) -> str:
    return percent([any(final.matched for final in finals) for _, finals in heard])


def errors(heard: Heard, language: str) -> str:
    pairs = ((text, " ".join(w.word for f in finals for w in f.words)) for text, finals in heard)
    return f"{word_error(pairs):.1f}% of digits"


def read(manifest: Path) -> list[Utterance]:
    rows = read_rows(manifest)
    return [Utterance(Path(str(r["audio_filepath"])), str(r["text"]), fields=r) for r in rows]


def digit_strings(folder: Path, is_test: bool) -> list[Utterance]:
    texts, paths = (
        dict(line.split(None, 1) for line in (folder / "material" / name).read_text().splitlines())
        for name in ("train.text", "train.wav.scp")
    )
    chosen = [key for key in texts if int(key.split("-")[1][-1]) % 2 != is_test]
    audio = {key: folder / "speechdata/training" / paths[key].split("/")[-1] for key in chosen}
    return [Utterance(audio[key], texts[key].strip()) for key in chosen]


def tasks(material: Material, strings: Path | None) -> Iterator[Task]:
    half = slice(not material.is_test, None, 2)
    if strings:
        utterances = digit_strings(strings, material.is_test)[::4]
        yield Task(
            "Mandarin digit strings, error",
            Grammar.builtin("digits", language="zh"),
            utterances,
            errors,
        )
    words = read(material.data / "languages/zh-words.jsonl")
    grammar = Grammar.from_phrases({take.text for take in words}, language="zh")
    yield Task("Twelve Mandarin words, right", grammar, words, right)
    grammar = Grammar.from_phrases(FRENCH_COMMANDS, language="fr")
    commands = read(material.data / "languages/fr-home.jsonl")
    yield Task(f"French commands among {len(FRENCH_COMMANDS)}, right", grammar, commands, right)
    by_source = defaultdict(list)
    for take in read(material.gathered / "languages.jsonl"):
        by_source[take.fields["corpus"], str(take.fields["language"])].append(take)
    digits = by_source.pop(("heidelberg", "de"))[half][::3]
    grammar = Grammar.from_phrases({take.text for take in digits}, language="de")
    yield Task("German digits of one speaker, right", grammar, digits, right)
    for (_, tag), utterances in sorted(by_source.items()):
        sentences = [take for take in utterances if _is_sayable(take.text, tag)][:50]
        name, texts = find_language(tag).name, [take.text for take in sentences]
        yield Task(
            f"{name} sentences, right", Grammar.from_phrases(texts, language=tag), sentences, right
        )
        others = Grammar.from_phrases(texts[::2], language=tag)
        yield Task("Other sentences, accepted", others, sentences[1::2], accepted)


def _is_sayable(text: str, tag: str) -> bool:
    try:
        return bool(Grammar.from_phrases([text], language=tag))
    except GrammarError:
        return False


def _in_quiet(speech: Floats, seed: int) -> Floats:
    padded = np.pad(speech, SAMPLE_RATE // 2)
    return padded + 1e-4 * np.random.default_rng(seed).standard_normal(len(padded), np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("gathered", type=Path)
    parser.add_argument("--digit-strings", type=Path)
    parser.add_argument("--split", choices=("dev", "test"), default="test")
    parser.add_argument("--model", type=Path)
    parser.add_argument("--sensitivity", type=float, default=Settings().sensitivity)
    given = parser.parse_args()
    recognition = Model.load(given.model), Settings(sensitivity=given.sensitivity)
    material, rows = Material(given.data, given.split, given.gathered, 1, *recognition), []
    for name, grammar, utterances, score in tasks(material, given.digit_strings):
        recognizer, quiet, noisy = material.recognizer(grammar), [], []
        for k, speech in load_audio(utterances):
            for heard, samples in (
                (quiet, _in_quiet(speech, k)),
                (noisy, material.in_noise(speech, 10, k)),
            ):
                heard.append((utterances[k].text, finals_of(recognizer, samples, SAMPLE_RATE)))
        rows.append([name, score(quiet, grammar.language), score(noisy, grammar.language)])
    print_table(["Real speakers", "In quiet", "At 10 dB"], rows)


if __name__ == "__main__":
    main()
