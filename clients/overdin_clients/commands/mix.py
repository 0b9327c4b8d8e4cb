"""`overdin mix`: clean speech and noise in, noisy pairs out."""

from pathlib import Path
from typing import Annotated

from typer import Option

from overdin.errors import CorpusError, SettingsError
from overdin_clients.arguments import options
from overdin_clients.display import terminal

_USUAL_SNRS = 20.0, 10.0, 0.0
_LOWEST_SNR, _HIGHEST_SNR = -30, 80


def mix(
    corpus: options.Corpus,
    noise: options.NoiseFiles,
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")],
    snr: Annotated[
        list[float] | None,
        Option(metavar="DB", help="An SNR to mix at; repeatable.  [default: 20, 10 and 0]"),
    ] = None,
    seed: Annotated[int, Option(min=0, help="Chooses the stretches of noise.")] = 0,
    language: options.Language = None,
) -> None:
    """Add noise to a corpus, once at each SNR, and keep the clean audio beside it."""
    import numpy as np

    from overdin.training.corpora.corpus import load_audio, read_corpus
    from overdin.training.corpora.noise_files import noise_files, read_noises
    from overdin.training.scenes.mixing import noisy_pair
    from overdin_clients.display.progress import progress_bars
    from overdin_clients.jobs.pairs_folder import PairsFolder

    if not all(_LOWEST_SNR <= level <= _HIGHEST_SNR for level in snr or ()):
        raise SettingsError(f"--snr must be from {_LOWEST_SNR} to {_HIGHEST_SNR} dB")
    if out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise SettingsError(f"{out} is in use; name a new or empty folder")
    utterances, files = read_corpus(corpus, language or "en"), noise_files(noise or [])
    noises = read_noises(files)
    folder, rng = PairsFolder(out), np.random.default_rng(seed)
    with progress_bars() as progress:
        for index, speech in progress.track(load_audio(utterances), len(utterances), "Mixing"):
            if not utterances[index].text or not speech.any():
                progress.note(f"Left out utterance {index + 1}: without speech it has no SNR")
                continue
            for turn, level in enumerate(snr or _USUAL_SNRS):
                # Taking the noises in turn gives each the same share of every SNR.
                kind = (index + turn) % len(noises)
                facts = {"snr": level, "noise": files[kind].stem}
                folder.add(utterances[index], *noisy_pair(speech, noises[kind], level, rng), facts)
    if not folder.rows:
        raise CorpusError(f"{corpus} holds no speech to mix")
    terminal.note(f"Wrote {len(folder.rows)} pairs, listed in {folder.write_manifest()}")
