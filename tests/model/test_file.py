import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overdin import Final, GrammarError, Model, ModelError, NoiseTracker, Recognizer
from overdin.model import SHIPPED, SecondPassModel
from overdin.model.archive import fields_of, read_fields, save_record, write_fields
from overdin.model.file import ship
from overdin.model.parts import read_parts
from overdin.model.tuning import Blend
from tests.support.engine import cleaned, heard, hiss, only, run
from tests.support.requirements import REPOSITORY
from tests.support.speech import speak

FORMAT_1 = Path(__file__).with_name("format-1.npz")
"""The model that the first release shipped."""

MODEL = Model.load(FORMAT_1)
DIGITS = (REPOSITORY / "examples/digits.wav").read_bytes()
ODD_CUES = MODEL.calibration.cues._replace(worst_by=["luck"])
CLEANER = Model.load().cleaner
ENCODER, RIVAL, *_ = Model.load().second_pass
SECOND = Model.load().second_pass
WRONG_RESCORING = SECOND._replace(
    whisper=None, rescoring=SECOND.rescoring._replace(phrase=MODEL.calibration.word)
)


def test_a_saved_model_opens_whole(tmp_path):
    Model.load().save(tmp_path / "copy")
    copy = Model.load(tmp_path / "copy")
    np.testing.assert_equal(fields_of(copy), fields_of(Model.load()) | {"format_version": 4})


def test_the_shipped_weights_are_read_when_used_and_only_from_the_file_that_was_opened(tmp_path):
    weights = np.random.default_rng(0).integers(-64, 64, (2, 512, 512), np.int8)
    write_fields({"layer.weights": weights}, tmp_path / "part")
    left = read_fields(tmp_path / "part", leave_weights=True)["layer.weights"]
    np.testing.assert_array_equal(left, weights)
    write_fields({"layer.weights": -weights}, tmp_path / "part")
    with pytest.raises(ModelError, match="has changed or is damaged"):
        np.asarray(left)


def test_only_the_parts_that_changed_are_shipped_again(tmp_path):
    parts = ["tracker", "first_pass", "encoder", "whisper", "cleaner", "calibration"]
    assert ship(MODEL, tmp_path) == parts
    np.testing.assert_equal(read_parts(tmp_path), fields_of(MODEL) | {"format_version": 4})
    assert ship(MODEL._replace(cleaner=CLEANER), tmp_path) == ["cleaner"]


def test_a_calibration_holds_only_for_the_parts_that_it_was_fitted_to(tmp_path):
    ship(MODEL, tmp_path)
    calibration = (tmp_path / "calibration.npz").read_bytes()
    retracked = MODEL._replace(noise_network=Model.load().noise_network)
    assert ship(retracked, tmp_path) == ["tracker", "calibration"]
    (tmp_path / "calibration.npz").write_bytes(calibration)
    with pytest.raises(ModelError, match="fitted to another tracker"):
        read_parts(tmp_path)


def test_a_format_1_model_opens_whole(tmp_path):
    MODEL.save(tmp_path / "copy")
    stored, copy = read_fields(FORMAT_1) | {"format_version": 4}, read_fields(tmp_path / "copy")
    np.testing.assert_equal({name: copy[name] for name in stored}, stored)


def test_the_tuning_is_the_models_own(tmp_path):
    hybrid = MODEL.tuning.hybrid._replace(word_penalty=900)
    MODEL._replace(tuning=MODEL.tuning._replace(hybrid=hybrid)).save(tmp_path / "mute")
    assert heard(run(Recognizer(model=tmp_path / "mute"), DIGITS)) == ""


def test_a_format_1_model_hears_what_its_release_heard():
    events = run(Recognizer(model=FORMAT_1), DIGITS)
    first, second = only(Final, events)
    assert (first.text, second.text) == ("four one five", "nine two six eight")
    assert (first.confidence, second.confidence) == pytest.approx((0.9963, 0.991), abs=0.002)
    assert [(word.start, word.end) for word in first.words] == [
        (0.93, 1.18),
        (1.18, 1.41),
        (1.44, 2.04),
    ]


def test_the_shipped_files_fit_their_budget():
    assert sum(file.stat().st_size for file in SHIPPED.iterdir()) < 75e6


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (path := tmp_path / "model.npz").write_text("old")
    with pytest.raises(ModelError, match="stay"):
        MODEL._replace(hmms=MODEL.hmms._replace(stay=MODEL.hmms.stay * np.nan)).save(path)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 5}, "upgrade"),
        ({"format_version": 3, "tuning": MODEL.tuning._replace(blend=Blend(beam="wide"))}, "beam"),
        ({"format_version": 3, "calibration": MODEL.calibration._replace(cues=ODD_CUES)}, "luck"),
        ({"hmms": MODEL.hmms._replace(tying=MODEL.hmms.tying + 1)}, "tying"),
        ({"splice": MODEL.splice._replace(means=MODEL.splice.means[:3])}, "shape"),
        ({"noise_network": MODEL.state_network.network}, "layout"),
        ({"cleaner": CLEANER._replace(near=CLEANER.out)}, "cleaner.near"),
        ({"refiner": CLEANER}, "refiner.first"),
        ({"noise_network": None}, "cannot use"),
        (
            {"second_pass": SecondPassModel(ENCODER._replace(output=ENCODER.attention_out), RIVAL)},
            "output",
        ),
        (
            {"format_version": 4, "second_pass": WRONG_RESCORING},
            "rescoring.phrase",
        ),
        (
            {"second_pass": SecondPassModel(ENCODER, RIVAL._replace(sources=RIVAL.sources + 1))},
            "sources",
        ),
    ],
)
def test_an_unsound_model_is_refused_by_cause(tmp_path, change, message):
    save_record(MODEL._replace(**change), tmp_path / "model.npz")
    with pytest.raises(ModelError, match=message):
        Model.load(tmp_path / "model.npz")


def test_other_files_are_refused(tmp_path):
    np.savez(tmp_path / "pickled.npz", x=np.array([{}], object))
    np.savez(tmp_path / "other.npz", x=np.zeros(3))
    (tmp_path / "cut.npz").write_bytes(FORMAT_1.read_bytes()[:100_000])
    for name in ("pickled.npz", "other.npz", "cut.npz", "missing.npz"):
        with pytest.raises(ModelError, match=name):
            Model.load(tmp_path / name)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(place=st.integers(-3000, 3000), byte=st.integers(0, 255))
def test_a_damaged_file_is_refused_or_works_as_before(tmp_path_factory, place, byte):
    content = bytearray(FORMAT_1.read_bytes())
    content[place] = byte
    (path := tmp_path_factory.getbasetemp() / "damaged.npz").write_bytes(content)
    try:
        recognizer = Recognizer(model=path)
    except ModelError as error:
        assert "damaged.npz" in str(error)
    else:
        assert run(recognizer, hiss(0.3, 0.1)) == run(Recognizer(model=MODEL), hiss(0.3, 0.1))


@pytest.fixture(scope="module")
def format_2(tmp_path_factory):
    """As that release saved its own model. It is too large to keep twice, so git gives it."""
    path, fields = tmp_path_factory.mktemp("released") / "format-2.npz", {}
    for name, prefix in ("english", ""), ("refiner", "refiner."):
        git = [shutil.which("git") or "git", "show", f"df16f54:engine/overdin/models/{name}.npz"]
        try:
            shown = subprocess.run(git, cwd=REPOSITORY, capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("this copy of the repository has no history")
        path.write_bytes(shown.stdout)
        fields |= {prefix + key: value for key, value in read_fields(path).items()}
    write_fields(fields, path)
    return path


def test_a_format_2_model_opens_whole_and_hears_what_its_release_heard(format_2, tmp_path):
    Model.load(format_2).save(tmp_path / "copy")
    stored, copy = read_fields(format_2) | {"format_version": 4}, read_fields(tmp_path / "copy")
    np.testing.assert_equal({name: copy[name] for name in stored}, stored)

    first, second = only(Final, run(Recognizer(model=format_2), DIGITS))
    assert (first.text, second.text) == ("four one five", "nine two six eight")
    assert (first.confidence, second.confidence) == pytest.approx((0.994, 0.9592), abs=0.002)
    with pytest.raises(GrammarError, match="only English"):
        Recognizer(model=format_2, language="de")


def test_a_format_3_model_opens_whole_and_is_not_rescored(tmp_path):
    """The shipped parts, less what format 4 added, are that release's model."""
    added = "second_pass.whisper", "second_pass.rescoring", "tuning.rescoring"
    stored = {k: v for k, v in fields_of(Model.load()).items() if not k.startswith(added)}
    write_fields(stored | {"format_version": 3}, tmp_path / "format-3.npz")
    model = Model.load(tmp_path / "format-3.npz")
    assert model.second_pass.rescoring is None
    del stored["format_version"]
    np.testing.assert_equal({name: fields_of(model)[name] for name in stored}, stored)
    assert only(Final, run(Recognizer(model=model), DIGITS))[0].text == "four one five"


def test_a_format_2_model_cleans_audio_with_both_of_its_networks(format_2):
    model, speech = Model.load(format_2), speak("please turn on all of the lights in the kitchen")
    noisy = speech + hiss(len(speech) / 16000, 0.05, 1)
    both, one, none = (
        np.std(cleaned(NoiseTracker(model=model._replace(**gone)), noisy, 333) - speech)
        for gone in ({}, {"refiner": None}, {"refiner": None, "gain_network": None})
    )
    assert both < one < none
