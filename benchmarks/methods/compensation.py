"""Every `Settings.method`, and variants that isolate one idea each."""

from dataclasses import replace

from matplotlib.figure import Figure

from benchmarks.methods.lab import Lab, percent, print_claims
from benchmarks.tasks import CLEAN_SNR, print_table
from overdin.compensate.pmc import compensate_pmc
from overdin.compensate.vts import compensate_vts
from overdin.pipeline.methods import METHOD_TABLE, WITHOUT_STATE_NETWORK, Method
from overdin.training.evaluation.word_errors import count_errors


def headline(lab: Lab) -> None:
    """Print and plot the word error of the papers' main methods at each SNR."""
    snrs = [file.facts["snr"] for file in lab.digits]
    levels, rows = sorted(set(snrs)), []
    axes = (figure := Figure((6, 3.6), layout="constrained")).subplots()
    for name in ("none", "splice", "pmc", "vts"):
        results = [*zip(snrs, lab.run(name, METHOD_TABLE[name], whole=True), strict=True)]
        errors = [percent([result for snr, result in results if snr == level]) for level in levels]
        noisy = percent([result for snr, result in results if snr < CLEAN_SNR])
        rows.append([f"`{name}`", *errors, noisy])
        axes.plot(levels, errors, "o-", label=name)
    header = ["Method", *(f"{level} dB" for level in levels), "0-20 dB", "Against `none`"]
    print_table(header, [[*row, f"{row[-1] / rows[0][-1]:.2f}"] for row in rows])
    axes.set(xlabel="SNR, dB", ylabel="word error, %", ylim=0, xticks=levels)
    axes.legend()
    lab.save(figure, "snr")


def _with_stream(name: str, **changes: object) -> Method:
    method = METHOD_TABLE[name]
    stream = method.streams[0]
    return method._replace(streams=(stream._replace(mixtures=replace(stream.mixtures, **changes)),))


def every_method(lab: Lab) -> None:
    """Print the word error of every method, and test the papers' claims about them."""
    variants = {name: method for name, method in METHOD_TABLE.items() if name != "full"} | {
        "pmc in powers": _with_stream("pmc", compensate=compensate_pmc),
        "vts in powers": _with_stream("vts", compensate=compensate_vts),
        "pmc-sbc, no classes": METHOD_TABLE["pmc-sbc"]._replace(class_weight=0, word_penalty=10),
        "pmc and splice side by side": WITHOUT_STATE_NETWORK._replace(class_weight=0),
        "no state network": WITHOUT_STATE_NETWORK,
    }
    runs = {name: lab.run(name, method) for name, method in variants.items()}
    print(f"{len(lab.subset)} files, {count_errors(runs['none']).words} words\n")
    print_table(["Method", "Word error"], [[name, percent(run)] for name, run in runs.items()])
    claims = {
        "Normalized SPLICE beats plain": ("splice", "splice-plain"),
        "VTS with EM beats PMC": ("vts-em", "pmc"),
        "VTS beats PMC on the same noise estimate": ("vts", "pmc"),
        "The same, adding powers": ("vts in powers", "pmc in powers"),
        "EM beats the tracked environment": ("vts-em", "vts"),
        "Likelihood compensation helps": ("pmc-sbc", "pmc-sbc, no classes"),
        "PMC beside SPLICE beats PMC after it": ("pmc and splice side by side", "splice-pmc"),
        "Test side: state shifts beat word shifts": ("shift-states", "shift-words"),
        "The training side beats the test side": ("shift", "shift-states"),
        "Iterative shifts beat none": ("shift-iterative", "none"),
    }
    print_claims({claim: (runs[first], runs[second]) for claim, (first, second) in claims.items()})
