import json
import re
import shutil
from dataclasses import replace
from itertools import islice

import pytest
import soundfile

from overdin import Model
from overdin.acoustic.whisper import runtime_of
from overdin.features.bands import FINE_BANK, log_bands
from overdin.training.jobs import SILENT
from overdin.training.plan import Plan
from recipes import train_model
from tests.support.command import overdin
from tests.support.engine import hiss, said, scene
from tests.support.requirements import require_module
from tests.support.speech import speak

SMALL = ("--states", 130, "--components", 2, "--scenes", 20)
WORDS = ("red", "green", "yellow")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    rows = []
    for voice in ("rms", "slt", "awb"):
        for turn in range(3):
            text = " ".join((WORDS[turn:] + WORDS[:turn]) * 2)
            soundfile.write(folder / f"{voice}{turn}.wav", speak(text, voice=voice), 16000)
            rows.append({"audio_filepath": f"{voice}{turn}.wav", "text": text, "speaker": voice})
    (folder / "all.jsonl").write_text("\n".join(map(json.dumps, rows)))
    (folder / "some.jsonl").write_text("\n".join(map(json.dumps, rows[:3])))
    (folder / "words.txt").write_text("\n".join(WORDS))
    soundfile.write(folder / "noise.flac", hiss(5, 0.05), 16000)
    soundfile.write(folder / "green.wav", speak("green"), 16000)
    return folder


def train(folder, *options, corpus="all.jsonl"):
    paths = "--out", folder / "model.npz", "--noise", folder / "noise.flac"
    return overdin("train", folder / corpus, *paths, *SMALL, *options)


def test_a_trained_model_recognizes_and_training_resumes(folder):
    first = train(folder)
    curve = [float(figure) for figure in re.findall(r"log likelihood (\S+)", first.err)]
    assert first.status == 0
    assert curve[-1] > curve[0]
    options = "--model", folder / "model.npz", "--phrases", folder / "words.txt", "--json"
    assert overdin("transcribe", folder / "green.wav", *options).records[0]["text"] == "green"

    again = train(folder)
    assert again.status == 0
    assert "log likelihood" not in again.err
    assert "other speech" in train(folder, corpus="some.jsonl").error


def test_networks_go_on_from_their_checkpoints(folder):
    require_module("torch")
    first = train(folder, "--noise-steps", 1, "--state-steps", 1)
    before = Model.load(folder / "model.npz").state_network.network
    second = train(folder, "--noise-steps", 1, "--state-steps", 2)
    after = Model.load(folder / "model.npz").state_network.network
    assert "Noise network, step 1" in first.err
    assert "Noise network, step" not in second.err
    assert 0.9 < (before.weights == after.weights).mean() < 1


def test_a_long_training_labels_again_and_calibrates(folder, tmp_path, monkeypatch):
    require_module("torch").manual_seed(0)
    monkeypatch.setattr("overdin.training.build.RELABEL_STEP", 1)
    held_out = "--held-out", folder / "some.jsonl", "--held-out-noise", folder / "noise.flac"
    options = *SMALL, "--state-steps", 2, *held_out, "--trials", 20, "--out", tmp_path / "m.npz"
    first = overdin("train", folder / "all.jsonl", *options)
    assert re.findall(r"State network, step (\d)", first.err) == ["1", "2"]
    assert (tmp_path / "m.npz.work" / "relabelled.npz").exists()
    # A network of one step labels at random, so any of the words may come out as practised.
    assert set(Model.load(tmp_path / "m.npz").calibration.practice) <= set(WORDS)


def test_a_missing_output_folder_is_refused_before_training(folder):
    assert (
        "folder" in overdin("train", folder / "all.jsonl", "--out", folder / "no" / "m.npz").error
    )


@pytest.mark.parametrize(("mode", "method"), [("rest", "pmc-sbc"), ("multi-condition", "splice")])
def test_the_other_modes_train_models_that_work_in_noise(folder, tmp_path, mode, method):
    noise, corpus = ("--noise", folder / "noise.flac"), folder / "all.jsonl"
    if mode == "rest":
        overdin("mix", corpus, *noise, "--snr", 15, "--out", tmp_path / "noisy")
        corpus = tmp_path / "noisy" / "manifest.jsonl"
    done = overdin("train", corpus, *noise, *SMALL, "--mode", mode, "--out", tmp_path / "m.npz")
    assert ("F-ratio" in done.err) == (mode == "rest")
    speech = speak("yellow red green")
    soundfile.write(tmp_path / "test.wav", speech + hiss(len(speech) / 16000, 0.01), 16000)
    (tmp_path / "loop.gram").write_text("#JSGF V1.0; grammar g; public <g> = (red|green|yellow)+;")
    options = "--model", tmp_path / "m.npz", "--grammar", tmp_path / "loop.gram", "--method", method
    assert overdin("transcribe", tmp_path / "test.wav", *options).out.strip() == "yellow red green"


def tiny_whisper(path):
    """Random weights under the names that Hugging Face gives those of a Whisper encoder."""
    torch, width = require_module("torch"), 64
    shapes = {"conv1": (width, 80, 3), "conv2": (width, width, 3), "layer_norm": (width,)}
    block = {f"self_attn.{kind}_proj": (width, width) for kind in ("q", "k", "v", "out")}
    block |= {"fc1": (4 * width, width), "fc2": (width, 4 * width)}
    block |= {"self_attn_layer_norm": (width,), "final_layer_norm": (width,)}
    weights = {}
    for name, shape in (shapes | {f"layers.0.{k}": size for k, size in block.items()}).items():
        weights[f"model.encoder.{name}.weight"] = 0.1 * torch.randn(shape)
        weights[f"model.encoder.{name}.bias"] = torch.zeros(shape[0])
    require_module("safetensors.torch").save_file(weights, path)
    return path


def test_the_recipe_builds_a_model_with_both_passes(folder, tmp_path, monkeypatch):
    require_module("torch").manual_seed(0)
    require_module("transformers")
    for name in "noise/train", "noise/dev", "rooms", "music", "held-out-music":
        (tmp_path / name).mkdir(parents=True)
        shutil.copy(folder / "noise.flac", tmp_path / name)
    rows = [json.loads(line) for line in (folder / "all.jsonl").read_text().splitlines()]
    lines = [json.dumps(r | {"audio_filepath": str(folder / r["audio_filepath"])}) for r in rows]
    for name in "base", "train", "held-out", "accented-held-out":
        (tmp_path / f"{name}.jsonl").write_text("\n".join(lines))
    batches = require_module("overdin.training.neural.loop")._Batches
    monkeypatch.setattr(
        batches, "_shard", lambda self, *_, shard=batches._shard: shard(self, 2, 180)
    )
    whisper, out = tiny_whisper(tmp_path / "whisper.safetensors"), tmp_path / "model.npz"
    small = Plan(states=130, components=2, scenes=20, trials=20, whisper=str(whisper))
    steps = {"noise_steps": 2, "cleaner_steps": 2, "taught_steps": 1}
    monkeypatch.setattr(train_model, "FIRST_PASS", replace(small, state_steps=2))
    monkeypatch.setattr(train_model, "BOTH_PASSES", replace(small, encoder_steps=2, **steps))
    monkeypatch.setattr(
        train_model, "TRAINING_ON", replace(small, encoder_steps=2, training_trials=10)
    )
    monkeypatch.setattr(train_model, "WHISPER_STEPS", 2)
    monkeypatch.setattr(require_module("recipes.rescoring.examples"), "_BATCH_SHAPES", [(2, 160)])
    built, build = [], train_model.build_model
    monkeypatch.setattr(train_model, "build_model", lambda *a: built.append(build(*a)) or built[-1])
    folders = tmp_path, tmp_path, tmp_path / "work"
    base = train_model.from_nothing(*folders, SILENT)
    train_model.trained_on(base, *folders, SILENT).save(out)

    model = Model.load(out)
    assert (model.second_pass.encoder.first_bias != base.second_pass.encoder.first_bias).any()
    assert model.second_pass.encoder.noise_projection is None
    assert model.second_pass.calibration
    assert model.cleaner
    stored = model.second_pass.whisper
    assert 0 < abs(stored.tuned_encoder.first_bias - stored.encoder.first_bias).max() < 0.01
    whisper = runtime_of(stored)
    audio = whisper.encode_window(log_bands(scene(0.4, said("open the garage"), 0.4), FINE_BANK))
    tokens = [token for token, _ in islice(whisper.greedy(audio, "en"), 6)]
    assert "garage" in whisper.tokenizer.decode(tokens).lower()
    assert model.rehearsal and model.second_pass.rehearsal
    assert 0 < abs(model.noise_network.biases - built[0].noise_network.biases).max() < 0.01
    taught, untaught = model.state_network.network, built[0].state_network.network
    assert 0 < abs(taught.biases - untaught.biases).max() < 0.01
    options = "--model", out, "--phrases", folder / "words.txt", "--sensitivity", 1
    assert overdin("transcribe", folder / "green.wav", *options).status == 0

    again = train_model.trained_on(model, *folders, SILENT, ["encoder", "whisper"]).second_pass
    assert again.encoder is model.second_pass.encoder
    assert again.rehearsal is model.second_pass.rehearsal

    kept = train_model.trained_on(
        model, tmp_path, tmp_path, tmp_path / "on", SILENT, ["whisper", "calibration"]
    )
    assert kept.second_pass.encoder is not model.second_pass.encoder
    assert kept.second_pass.calibration is model.second_pass.calibration
