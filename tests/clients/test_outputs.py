"""No command destroys a user's file, and one that cannot write says why and leaves nothing."""

import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
import soundfile

from tests.support.command import COMMAND, overdin
from tests.support.engine import hiss
from tests.support.requirements import require_module
from tests.support.speech import speak, wav_bytes

NOBODY = 65_534


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.wav").write_bytes(wav_bytes(speak("two")))
    Path("fan.wav").write_bytes(wav_bytes(hiss(2, 0.05)))
    Path("corpus.csv").write_text("path,text\nin.wav,two\n")


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_standard_input_is_not_overwritten():
    assert overdin("enhance", "in.wav", "out.wav").status == 0
    before = contents()
    with Path("out.wav").open("rb") as source:
        command = [*COMMAND, "enhance", "-", "out.wav"]
        done = subprocess.run(command, stdin=source, capture_output=True, text=True)
    assert done.returncode == 1
    assert "out.wav is an input" in done.stderr
    assert contents() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("enhance in.wav fan.wav", "fan.wav is not an earlier result"),
        ("track in.wav corpus.wav --out .", "corpus.csv is not an earlier result"),
        ("track in.wav --plot photo.jpg", "photo.jpg is not an earlier result"),
        ("evaluate corpus.csv --plot photo.jpg", "photo.jpg is not an earlier result"),
        ("train corpus.csv --out corpus.csv", "only a model can be replaced"),
        ("adapt corpus.csv --out in.wav", "only a model can be replaced"),
        ("mix corpus.csv --noise fan.wav --out absent/..", "in use"),
    ],
)
def test_an_unrelated_file_is_not_overwritten(arguments, cause):
    Path("corpus.wav").symlink_to("in.wav")
    Path("photo.jpg").write_bytes(b"\xff\xd8 a holiday")
    before = contents()
    assert cause in overdin(*arguments.split()).error
    assert contents() == before


@pytest.mark.parametrize(
    "arguments",
    [
        *(f"enhance in.wav out.{kind}" for kind in ("wav", "flac", "ogg", "opus", "mp3")),
        *(f"track in.wav --out . --plot out.{kind}" for kind in ("png", "svg", "pdf", "jpg")),
    ],
)
def test_an_empty_file_and_an_earlier_result_are_replaced(arguments):
    (out := Path(arguments.split()[-1])).touch()
    for _ in range(2):
        replaced = out.stat().st_ino
        assert overdin(*arguments.split()).status == 0
        assert out.stat().st_ino != replaced


@contextmanager
def without_privileges():
    """Root may write to a read-only folder."""
    require_module("pwd")  # Only Unix has user IDs.
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


@pytest.mark.parametrize("command", ["adapt", "train"])
def test_a_read_only_folder_is_refused_before_the_corpus_is_read(command):
    arguments = command, "absent.csv", "--out", "locked/model.npz"
    Path("locked").mkdir()
    assert "absent.csv" in overdin(*arguments).error
    Path().chmod(0o755)
    Path("locked").chmod(0o555)
    with without_privileges():
        run = overdin(*arguments)
    assert run.error == "error: cannot write locked/model.npz: Permission denied"


@pytest.mark.parametrize(
    "arguments",
    [
        *(f"enhance in.wav out.{kind}" for kind in ("wav", "flac", "ogg", "opus", "mp3")),
        "track in.wav --out .",
        "mix corpus.csv --noise fan.wav --out mixed",
    ],
)
def test_a_write_that_fails_names_the_cause_and_leaves_nothing(arguments):
    """A limit on the size of files fails a write just as a full disk does."""
    resource = require_module("resource")
    assert overdin("track", "in.wav").status == 0  # The kernels must not be cached under the limit.
    before, limits = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2_000, limits[1]))
    try:
        run = overdin(*arguments.split())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "cannot write" in run.error
    assert run.error.endswith("File too large")
    assert contents() == before


@pytest.mark.parametrize("exists", [False, True])
def test_ctrl_c_in_mix_leaves_no_half_corpus(exists, monkeypatch):
    write = soundfile.SoundFile.write

    def interrupt_the_second_pair(sound, samples):
        if Path("mixed/clean/000000.wav").exists():
            raise KeyboardInterrupt
        write(sound, samples)

    if exists:
        Path("mixed").mkdir()
    before = contents()
    monkeypatch.setattr(soundfile.SoundFile, "write", interrupt_the_second_pair)
    assert overdin("mix", "corpus.csv", "--noise", "fan.wav", "--out", "mixed").status == 130
    assert contents() == before
