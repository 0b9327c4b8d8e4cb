from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from overdin import Final, Model, ModelError, Recognizer
from overdin.model import SHIPPED_MODEL, SecondPassModel
from overdin.model.archive import read_fields, save_record
from overdin.model.file import SHIPPED_REFINER, ship
from tests.support.engine import hiss, only, run
from tests.support.requirements import REPOSITORY

FORMAT_1 = Path(__file__).with_name("format-1.npz")
"""The model that the first release shipped."""

MODEL = Model.load(FORMAT_1)
REFINER = Model.load().refiner
ENCODER, RIVAL, *_ = Model.load().second_pass


def test_a_saved_model_opens_whole(tmp_path):
    Model.load().save(tmp_path / "copy")
    refiner = {f"refiner.{name}": own for name, own in read_fields(SHIPPED_REFINER).items()}
    np.testing.assert_equal(read_fields(tmp_path / "copy"), read_fields(SHIPPED_MODEL) | refiner)


def test_the_shipped_files_are_written_as_they_are_read(tmp_path, monkeypatch):
    model = Model.load()
    monkeypatch.setattr("overdin.model.file.SHIPPED_MODEL", tmp_path / "most")
    monkeypatch.setattr("overdin.model.file.SHIPPED_REFINER", tmp_path / "rest")
    ship(model)
    np.testing.assert_equal(Model.load(tmp_path / "most"), Model.load(SHIPPED_MODEL))
    np.testing.assert_equal(read_fields(tmp_path / "rest"), read_fields(SHIPPED_REFINER))


def test_a_format_1_model_opens_whole(tmp_path):
    MODEL.save(tmp_path / "copy")
    absent = "second_pass", "calibration.spotted", "gain_network", "rehearsal", "refiner"
    added = {"format_version": 2, **dict.fromkeys(absent)}
    np.testing.assert_equal(read_fields(tmp_path / "copy"), read_fields(FORMAT_1) | added)


def test_a_format_1_model_hears_what_its_release_heard():
    events = run(Recognizer(model=FORMAT_1), (REPOSITORY / "examples/digits.wav").read_bytes())
    first, second = only(Final, events)
    assert (first.text, second.text) == ("four one five", "nine two six eight")
    assert (first.confidence, second.confidence) == pytest.approx((0.9963, 0.991), abs=0.002)
    assert [(word.start, word.end) for word in first.words] == [
        (0.93, 1.18),
        (1.18, 1.41),
        (1.44, 2.04),
    ]


def test_the_shipped_files_fit_their_budget():
    assert sum(file.stat().st_size for file in SHIPPED_MODEL.parent.iterdir()) < 40e6


def test_a_failed_save_leaves_the_old_file(tmp_path):
    (path := tmp_path / "model.npz").write_text("old")
    with pytest.raises(ModelError, match="stay"):
        MODEL._replace(hmms=MODEL.hmms._replace(stay=MODEL.hmms.stay * np.nan)).save(path)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 3}, "upgrade"),
        ({"hmms": MODEL.hmms._replace(tying=MODEL.hmms.tying + 1)}, "tying"),
        ({"splice": MODEL.splice._replace(means=MODEL.splice.means[:3])}, "shape"),
        ({"noise_network": MODEL.state_network.network}, "layout"),
        ({"refiner": REFINER._replace(near=REFINER.out)}, "refiner.near"),
        ({"noise_network": None}, "cannot use"),
        (
            {"second_pass": SecondPassModel(ENCODER._replace(output=ENCODER.attention_out), RIVAL)},
            "output",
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
    (tmp_path / "cut.npz").write_bytes(SHIPPED_MODEL.read_bytes()[:100_000])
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
