import io
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from overdin import BAND_CENTRES
from overdin.events import Spectra
from overdin_clients.display.noise import NoiseTable, Overview
from tests.support.command import overdin
from tests.support.speech import speak, wav_bytes

NOISE_DBFS = -45


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    """The length of noisy.wav, which is speech plus the white noise in noise.wav."""
    monkeypatch.chdir(tmp_path)
    speech = speak("four one nine two six")
    noise = np.random.default_rng(1).normal(0, 10 ** (NOISE_DBFS / 20), len(speech))
    Path("noisy.wav").write_bytes(wav_bytes(speech + noise))
    Path("noise.wav").write_bytes(wav_bytes(noise))
    return len(speech)


def test_the_table_holds_the_noise_density_at_frame_centres(samples):
    assert overdin("track", "noisy.wav", "--out", "new/folder").status == 0
    header, *rows = Path("new/folder/noisy.csv").read_text().splitlines()
    assert header.split(",") == ["time", *map(str, BAND_CENTRES)]
    table = np.loadtxt(rows, delimiter=",")
    assert len(table) == pytest.approx(samples / 160, abs=3)
    np.testing.assert_allclose(table[:, 0], 0.005 + 0.01 * np.arange(len(table)))
    assert np.median(table[:, 1:]) == pytest.approx(NOISE_DBFS - 10 * np.log10(8_000), abs=2)


@pytest.mark.parametrize("cuts", [[], [1, 2, 9, 28]])
def test_rows_are_means_that_leave_out_digital_silence_however_frames_arrive(cuts):
    levels = np.array([-173.72] * 10 + [-60.0] * 10 + [-52.0] * 10, "f")
    table = NoiseTable(file := io.BytesIO())
    for piece in np.split(levels[:, None].repeat(len(BAND_CENTRES), axis=1), cuts):
        table.add(piece)
    table.finish()
    rows = np.loadtxt(file.getvalue().splitlines()[1:], delimiter=",")
    assert rows[:, 1].tolist() == [-173.72] * 10 + [-60] * 5 + [*range(-59, -52)] + [-52] * 8


def test_the_summary_tells_speech_from_noise():
    noisy, noise = overdin("track", "noisy.wav", "noise.wav", "--json").records
    for summary in noisy, noise:
        assert summary["noise_level"] == pytest.approx(NOISE_DBFS, abs=2.5)
    assert 10 < noisy["snr"] < 30
    assert 0.25 < noisy["speech_share"] < 0.7
    assert (noise["snr"], noise["speech_share"]) == (None, 0)
    assert noise["noise_spread"] < 3
    assert "dBFS, spread" in overdin("track", "noise.wav").out


def test_files_of_one_name_get_a_table_each():
    Path("other").mkdir()
    names = ["noisy.wav", "other/Noisy.wav", "noisy-2.wav"]
    for name in names[1:]:
        Path(name).write_bytes(Path("noise.wav").read_bytes())
    run = overdin("track", *names, "--out", "out")
    assert {path.name for path in Path("out").iterdir()} == {
        "noisy.csv",
        "Noisy-3.csv",
        "noisy-2.csv",
    }
    assert "Noisy-3.csv" in run.err


def test_a_bad_file_leaves_no_table_and_spares_the_others():
    Path("empty.wav").write_bytes(wav_bytes(np.zeros(0)))
    run = overdin("track", "empty.wav", "noise.wav", "--out", "out")
    assert "empty.wav: 0.00 s of audio is too short" in run.error
    assert [path.name for path in Path("out").iterdir()] == ["noise.csv"]


def test_the_plot_gains_a_panel_for_the_truth():
    name = Path("noisy.wav").rename(r"$\cost$.wav")
    assert overdin("track", name, "--plot", "plain.png").status == 0
    assert overdin("track", name, "--plot", "truth.png", "--truth", "noise.wav").status == 0
    plain, truth = imread("plain.png"), imread("truth.png")
    assert len(truth) > len(plain)
    assert plain[..., :3].mean() < 0.8, "the panels are blank"


def test_a_long_overview_is_thinned_evenly():
    overview = Overview()
    for start in range(0, 30_000, 333):
        frames = np.repeat(np.arange(start, start + 333.0)[:, None], len(BAND_CENTRES), axis=1)
        overview.add(Spectra(start / 100, frames, frames, frames))
    assert 3_000 <= len(overview.times) <= 6_000
    np.testing.assert_allclose(overview.times, (overview.spectra[0, :, 0] + 0.5) / 100)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("noise.wav --plot a.png", "one file"),
        ("--truth noise.wav", "add --plot"),
        ("--plot a.png --truth absent.wav", "absent.wav: cannot open"),
        ("--tracker magic", "choose from recursive-em"),
        ("--plot a.txt", "must end in .png"),
        ("--out noise.wav", "cannot write"),
    ],
)
def test_mistakes_get_one_line(arguments, cause):
    assert cause in overdin("track", "noisy.wav", *arguments.split()).error
