"""The noise methods on Mandarin digit strings, the nearest here to Hong and Chen's task."""

import numpy as np

from benchmarks.languages import digit_strings
from benchmarks.methods.lab import Lab, percent, print_claims
from benchmarks.noisy.build import SETS
from benchmarks.noisy.mixing import Clip, Noises, mix, seeded
from benchmarks.tasks import CLEAN_SNR, finals_of, print_table
from overdin import Grammar, Recognizer, Settings
from overdin.audio.files import read_audio
from overdin.training.evaluation.word_errors import TextPair

_SNRS_DB = 0, 10, 20, CLEAN_SNR
_STRINGS = 60
_SETTINGS = {
    **{f"`{m}`": Settings(method=m) for m in ("none", "splice", "pmc", "pmc-sbc", "vts")},
    "`full`, first pass": Settings(second_pass=False, sensitivity=1),
    "`full`": Settings(sensitivity=1),
}
_CLAIMS = ("`pmc`", "`none`"), ("`pmc-sbc`", "`none`"), ("`splice`", "`none`"), ("`vts`", "`pmc`")


def compare(lab: Lab) -> None:
    """Print the word error of each method at each SNR."""
    if not lab.digit_strings:
        print("The Mandarin comparison needs --digit-strings.\n")
        return
    utterances, noises = digit_strings(lab.digit_strings, True), Noises(lab.data / "noise/test")
    grammar, files = Grammar.builtin("digits", language="zh"), []
    for index, utterance in enumerate(utterances[:: len(utterances) // _STRINGS][:_STRINGS]):
        samples, rate = read_audio(utterance.audio)
        clip = Clip(samples.astype(np.float64), rate, utterance.text, "")
        for snr in _SNRS_DB:
            noisy = mix(clip, snr, SETS[index % len(SETS)], noises, seeded(index, snr))[0]
            files.append((snr, clip._replace(samples=noisy)))

    def results(settings: Settings) -> list[tuple[int, TextPair]]:
        recognizer = Recognizer(grammar, model=lab.model, settings=settings)
        finals = (finals_of(recognizer, clip.samples, clip.rate) for _, clip in files)
        heard = (" ".join(word.word for final in found for word in final.words) for found in finals)
        return [(snr, TextPair(c.text, text)) for (snr, c), text in zip(files, heard, strict=True)]

    runs = {name: results(settings) for name, settings in _SETTINGS.items()}
    rows = (
        [name, *(percent([result for snr, result in run if snr == level]) for level in _SNRS_DB)]
        for name, run in runs.items()
    )
    print_table(["Method", *(f"{snr} dB" for snr in _SNRS_DB)], rows)
    noisy = {name: [r for snr, r in run if snr < CLEAN_SNR] for name, run in runs.items()}
    print_claims({f"{a} beats {b}": (noisy[a], noisy[b]) for a, b in _CLAIMS})
