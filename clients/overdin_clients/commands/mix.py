"""`overdin mix`: clean speech and noise in, noisy pairs out."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from overdin.errors import CorpusError, SettingsError
from overdin_clients.arguments import options
from overdin_clients.display import terminal

if TYPE_CHECKING:
    from overdin.units import Floats

_DEFAULT_SNRS_DB = 20.0, 10.0, 0.0
_MIN_SNR_DB, _MAX_SNR_DB = -30, 80
_MAX_PEAK = 0.99
_MANIFEST = "manifest.jsonl"


def mix(
    corpus: options.Corpus,
    noise: options.NoiseFiles,
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")],
    snr: Annotated[
        list[float] | None,
        Option(metavar="DB", help="An SNR to mix at; repeatable.  [default: 20, 10 and 0]"),
    ] = None,
    seed: Annotated[int, Option(min=0, help="Chooses the segments of noise.")] = 0,
    language: options.Language = None,
) -> None:
    """Add noise to a corpus, once at each SNR, and keep the clean audio beside it."""
    import numpy as np

    from overdin.training.corpora.corpus import load_audio, read_corpus
    from overdin.training.corpora.noise_files import noise_files, read_noises
    from overdin.training.scenes.mixing import noisy_pair
    from overdin_clients.display.progress import progress_bars
    from overdin_clients.outputs import writing

    if not all(_MIN_SNR_DB <= level <= _MAX_SNR_DB for level in snr or ()):
        raise SettingsError(f"--snr must be from {_MIN_SNR_DB} to {_MAX_SNR_DB} dB")
    folder = out.resolve()
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise SettingsError(f"{out} is in use; name a new or empty folder")
    utterances, files = read_corpus(corpus, language or "en"), noise_files(noise or [])
    noises = read_noises(files)
    rng, rows = np.random.default_rng(seed), list[str]()
    with _emptied_on_failure(folder), progress_bars() as progress:
        for index, speech in progress.track(load_audio(utterances), len(utterances), "Mixing"):
            source = utterances[index]
            if not source.text or not speech.any():
                progress.note(f"Left out utterance {index + 1}: without speech it has no SNR")
                continue
            for turn, level in enumerate(snr or _DEFAULT_SNRS_DB):
                # Taking the noises in turn gives each the same share of every SNR.
                kind = (index + turn) % len(noises)
                clean, noisy = noisy_pair(speech, noises[kind], level, rng)
                paths = _write_pair(folder, len(rows), clean, noisy)
                row = {**source.fields, **paths, "text": source.text, "speaker": source.speaker}
                rows.append(json.dumps(row | {"snr": level, "noise": files[kind].stem}))
        if not rows:
            raise CorpusError(f"{corpus} holds no speech to mix")
        with writing(folder / _MANIFEST) as file:
            file.writelines(f"{row}\n".encode() for row in rows)
    terminal.note(f"Wrote {len(rows)} pairs, listed in {out / _MANIFEST}")


@contextmanager
def _emptied_on_failure(folder: Path) -> Iterator[None]:
    """After an error or Ctrl-C, leave `folder` as it was: empty or absent."""
    is_new = not folder.exists()
    try:
        yield
    except BaseException:
        for made in [folder] if is_new else [folder / "clean", folder / "noisy"]:
            shutil.rmtree(made, ignore_errors=True)
        raise


def _write_pair(folder: Path, number: int, clean: "Floats", noisy: "Floats") -> dict[str, str]:
    """Write two signals of (samples,) at 16 kHz, and return their fields for the manifest."""
    from overdin.units import SAMPLE_RATE
    from overdin_clients.outputs import writing_audio

    names = [f"{kind}/{number:06}.wav" for kind in ("noisy", "clean")]
    # One gain for both, so that their difference is still the noise.
    gain = _MAX_PEAK / max(abs(noisy).max(), abs(clean).max(), _MAX_PEAK)
    for name, samples in zip(names, (noisy, clean), strict=True):
        with writing_audio(folder / name, SAMPLE_RATE, "WAV", "PCM_24") as sound:
            sound.write(gain * samples)
    return {"audio_filepath": names[0], "clean_filepath": names[1]}
