"""mix, evaluate and adapt."""

import json
import re

import numpy as np
import pytest
import soundfile
from scipy import signal

from overdin import Model
from overdin.training.adaptation.site import Site
from tests.support.command import overdin
from tests.support.engine import hiss
from tests.support.speech import speak


def write_manifest(path, rows):
    path.write_text("\n".join(map(json.dumps, rows)))
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for word in ("four", "five", "nine"):
        soundfile.write(folder / f"{word}.wav", speak(word)[4000:-12000], 16000)
    soundfile.write(folder / "fan.wav", hiss(12, 0.05), 16000)
    rows = [{"audio_filepath": f"{word}.wav", "text": word} for word in ("four", "five")]
    write_manifest(folder / "two.jsonl", rows)
    # This speaker's "nine" is what everyone else would hear as "five".
    rows[1]["text"] = "nine"
    write_manifest(folder / "accent.jsonl", rows * 24)
    return folder


def test_mixed_pairs_differ_by_noise_at_the_stated_snr(folder, tmp_path):
    options = "--noise", folder / "fan.wav", "--snr", 12, "--snr", -5, "--out", tmp_path
    assert overdin("mix", folder / "two.jsonl", *options).status == 0
    rows = [*map(json.loads, (tmp_path / "manifest.jsonl").read_text().splitlines())]
    assert [(row["text"], row["snr"]) for row in rows[1:3]] == [("four", -5), ("five", 12)]
    band = signal.butter(4, [300, 3400], "band", fs=16000, output="sos")
    for row in rows:
        clean, noisy = (
            soundfile.read(tmp_path / row[f"{k}_filepath"])[0] for k in ("clean", "audio")
        )
        speech, noise = signal.sosfilt(band, [clean, noisy - clean]) ** 2
        powers = speech[: len(speech) // 320 * 320].reshape(-1, 320).mean(axis=1)
        ratio = powers[powers > powers.max() / 300].mean() / noise.mean()
        assert 10 * np.log10(ratio) == pytest.approx(row["snr"], abs=1)

    assert "in use" in overdin("mix", folder / "two.jsonl", *options).error
    (report,) = overdin("evaluate", tmp_path / "manifest.jsonl", "--json").records
    assert [group["value"] for group in report["conditions"]["snr"]] == [-5, 12]
    assert list(report["conditions"]) == ["snr"]


def test_mix_refuses_an_snr_that_is_no_level(folder, tmp_path):
    options = "--noise", folder / "fan.wav", "--snr", "nan", "--out", tmp_path
    assert "--snr" in overdin("mix", folder / "two.jsonl", *options).error


def test_evaluate_reports_by_condition_and_names_confusions(folder):
    rows = ("four", "4", "hall"), ("five", "five", "hall"), ("five", "nine", "yard")
    rows = [
        {"path": f"{a}.wav", "text": b, "Room": c} for a, b, c in (*rows, ("fan", "", "\x1b[0m"))
    ]
    manifest = write_manifest(folder / "rooms.jsonl", rows)
    (report,) = overdin("evaluate", manifest, "--grammar", "digits", "--json").records
    rates = {group["value"]: group["error_rate"] for group in report["conditions"]["room"]}
    assert rates == {"hall": 0, "yard": 1, "\x1b[0m": None}
    assert report["confusions"] == [{"said": "nine", "heard": "five", "count": 1}]
    text = overdin("evaluate", manifest, "--by", "Room").out
    assert "33.3%" in text
    assert "nine -> five" in text
    assert "\x1b" not in text
    assert "it has: room" in overdin("evaluate", manifest, "--by", "snr").error


@pytest.mark.parametrize("method", ["full", "none", "pmc"])
def test_adapt_learns_an_accent(folder, tmp_path, monkeypatch, method):
    # No real accent is this far off, and the usual prior would want many more examples of it.
    monkeypatch.setattr("overdin.training.adaptation.last_layers._PRIOR_PRECISION", 1.0)
    monkeypatch.setattr("overdin.training.adaptation.last_layers._GENERAL_WEIGHT", 0.1)
    options = "--grammar", "digits", "--method", method
    done = overdin("adapt", folder / "accent.jsonl", "--out", tmp_path / "site.npz", *options)
    assert done.status == 0
    assert "after        0 in 12 words" in done.out
    heard = overdin("transcribe", folder / "five.wav", "--model", tmp_path / "site.npz", *options)
    assert heard.out.split() == ["nine"]


def test_adapt_keeps_a_model_that_it_cannot_beat(folder, tmp_path, monkeypatch):
    out, arguments = tmp_path / "site.npz", (folder / "accent.jsonl", "--grammar", "digits")
    Model.load().save(out)
    content = out.read_bytes()
    monkeypatch.setattr(Site, "adapt", lambda *_: Model.load())
    assert "no fewer errors" in overdin("adapt", *arguments, "--out", out).error

    errors = iter((3, 2, 1))
    evaluate = Site.evaluate
    monkeypatch.setattr(Site, "evaluate", lambda *a: evaluate(*a)._replace(insertions=next(errors)))
    assert "was kept" in overdin("adapt", *arguments, "--out", out).error
    assert out.read_bytes() == content


def test_adapt_to_noise_alone_practises_on_generated_speech(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("overdin.training.adaptation.site._GENERATED_SENTENCES", 16)
    monkeypatch.setattr("overdin.training.adaptation.site._MOST_COPIES", 2)
    options = "--noise", folder / "fan.wav", "--method", "splice", "--out", tmp_path / "fan.npz"
    done = overdin("adapt", *options)
    before, after = map(int, re.findall(r"(\d+) in \d+ words", done.out))
    assert "generated speech" in done.out
    assert (tmp_path / "fan.npz").exists() == (after < before) == (done.status == 0)


def test_adapt_names_what_is_wrong_with_its_input(folder, tmp_path):
    out, accent = ("--out", tmp_path / "site.npz"), folder / "accent.jsonl"
    assert "or both" in overdin("adapt", *out).error
    assert "12 or more" in overdin("adapt", folder / "two.jsonl", *out).error
    assert "s of noise" in overdin("adapt", "--noise", folder / "four.wav", *out).error
    assert "choose from" in overdin("adapt", accent, "--update", "all", *out).error
    assert "some noise" in overdin("adapt", accent, "--update", "splice", *out).error
    assert "only a model" in overdin("adapt", accent, "--out", accent).error
    assert not [*tmp_path.iterdir()]


def test_evaluate_scores_meanings_lists_failures_and_draws_the_sweep(folder, tmp_path):
    (table := tmp_path / "a.csv").write_text("phrase,intent\nfour,Four\nfive,Five\nsix,Six\n")
    said = {"four": "4", "five": "six", "fan": ""}
    rows = [{"path": f"{name}.wav", "text": text} for name, text in said.items()]
    arguments = "evaluate", write_manifest(folder / "meant.jsonl", rows), "--phrases", table
    (report,) = overdin(*arguments, "--json", "--plot", tmp_path / "sweep.png").records
    figures, (failure,) = report["all"], report["failures"]
    assert [figures[name] for name in ("understood", "misunderstood", "rejected")] == [1, 1, 1]
    assert figures["intent_accuracy"] == 0.5
    assert failure["file"].endswith("five.wav") and failure["heard"][0]["intent"] == "Five"
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    text = overdin(*arguments).out
    assert 'expected  "six"  Six' in text and "Recommended: --sensitivity" in text
    assert "must end in .png" in overdin(*arguments, "--plot", tmp_path / "sweep.txt").error


def test_evaluate_and_adapt_read_transcripts_in_the_grammars_language(folder, tmp_path):
    # An English "nine" is a German "nein". This speaker's "fünf" sounds like "five".
    said = {"nine": "Nein!", "five": "5", "four": "Tür"}
    rows = [{"path": f"{name}.wav", "text": text} for name, text in said.items()]
    (grammar := tmp_path / "de.gram").write_text(
        "#JSGF V1.0 UTF-8 de; public <a> = nein | zwei | Tür | fünf | vor;", "utf-8"
    )
    arguments = write_manifest(folder / "german.jsonl", rows * 8), "--grammar", grammar
    (before,) = overdin("evaluate", *arguments, "--json").records
    assert before["all"]["understood"] == 8
    assert before["all"]["rejected"] == before["all"]["accepted"] == 0

    assert overdin("adapt", *arguments, "--out", tmp_path / "de.npz").status == 0
    (after,) = overdin("evaluate", *arguments, "--json", "--model", tmp_path / "de.npz").records
    assert after["all"]["understood"] > 8
    adapted, shipped = (
        m.second_pass.encoder for m in (Model.load(tmp_path / "de.npz"), Model.load())
    )
    assert (adapted.output.weights == shipped.output.weights).all()
