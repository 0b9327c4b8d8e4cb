"""What the cleaner learns. It is judged on the audio that it makes, as a listener would get it."""

from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from overdin.enhance import cleaner
from overdin.enhance.band_split import BandSplitNetwork
from overdin.enhance.cleaner import CENTRE_ADVANCE, LAGS, REACH, cleaner_inputs
from overdin.enhance.narrow_bands import (
    CENTRES_HZ,
    NARROW_BANDS,
    SINGLE_BINS,
    WIDTHS,
    WINDOW_FRAMES,
    WINDOW_SAMPLES,
)
from overdin.enhance.overlap_add import spectra_of, taper
from overdin.training.enhancers.pairs import Analyze
from overdin.training.neural.band_split_module import TrainableBandSplit
from overdin.training.neural.loop import Arrays, Task, moved_toward
from overdin.training.scenes.scene import Scene
from overdin.units import FRAME_SAMPLES, STEP_FRAMES

_SHARDS = ((3, 600), (5, 300))

_COMPRESSION = 0.3
"""Of magnitudes, which gives quiet sounds their say (Braun and Tashev 2021)."""

_SEGMENT_FRAMES, _SEGMENT_HOP = 39, 13
_THIRD_OCTAVES = torch.from_numpy(
    np.rint(3 * np.log2(CENTRES_HZ[:, None] / 150 + 1e-9)) == np.arange(15)
).float()
"""The segments and bands of STOI (Taal et al. 2011)."""

_BAND_OF_BIN = torch.from_numpy(np.repeat(np.arange(NARROW_BANDS), WIDTHS))
_POOLING = functional.one_hot(_BAND_OF_BIN).float()
_POOLING_OF_PARTS = _POOLING.repeat_interleave(2, dim=0)
"""For bins whose real and imaginary parts lie side by side."""

_TAPER = torch.from_numpy(taper(WINDOW_SAMPLES))


def cleaner_task(analyze: Analyze, start: BandSplitNetwork | None) -> Task[TrainableBandSplit]:
    if start:
        network, rate = TrainableBandSplit.of(start), 1e-3
    else:
        network, rate = TrainableBandSplit(cleaner.FEATURES, cleaner.OUTPUTS), 2e-3
    return Task("Cleaner", network, partial(_prepare, analyze), _losses, rate, 2, _SHARDS)


def averaged(trained: TrainableBandSplit, start: BandSplitNetwork) -> BandSplitNetwork:
    """Weights halfway from the start give more intelligible speech than either end."""
    return moved_toward(TrainableBandSplit.of(start), trained, 0.5).export()


def _prepare(analyze: Analyze, scene: Scene) -> Arrays:
    # Phases mean something only if frames are evenly spaced, so the tempo is left as it was.
    evenly = FRAME_SAMPLES * np.arange(len(scene.centres)) + FRAME_SAMPLES // 2
    scene = scene._replace(accent=0, centres=evenly)
    frames = analyze(scene.bands())
    count = len(frames.noise)
    noisy, clean = (spectra_of(scene.windows(WINDOW_SAMPLES, own)) for own in (1, 0))
    noisy = np.pad(noisy[: count + REACH], ((REACH, 0), (0, 0)))
    inputs, logits = cleaner_inputs(noisy, frames.cues, frames.noise, frames.enhanced)
    scale = np.sqrt(NARROW_BANDS * len(noisy)) / (np.linalg.norm(noisy) + 1e-12)
    targets = (own * np.float32(scale) for own in (noisy, clean[:count]))
    # Half precision is enough for the inputs, and many batches are kept to be used again.
    return inputs.astype(np.float16), logits, *targets


def cleaned_spectra(outputs: Tensor, logits: Tensor, noisy: Tensor) -> Tensor:
    """What `Cleaner` turns into samples, (frames, scenes, bins)."""
    corrections = outputs[..., :STEP_FRAMES].permute(0, 3, 1, 2).flatten(0, 1)
    gains = (logits + corrections).sigmoid() @ _POOLING.T
    parts = torch.unflatten(outputs[:, :, :SINGLE_BINS, STEP_FRAMES:], 3, (len(LAGS), 2))
    taps = torch.view_as_complex(parts.movedim(3, 0).contiguous())
    low, high = noisy[..., :SINGLE_BINS], noisy[REACH:-REACH, :, SINGLE_BINS:]

    def neighbours(lag: int) -> Tensor:
        turned = low[REACH + lag :][: len(gains)] * torch.from_numpy(
            CENTRE_ADVANCE[:SINGLE_BINS] ** -lag
        )
        return torch.unflatten(turned, 0, (-1, STEP_FRAMES))

    added = (own[:, None] * neighbours(lag) for own, lag in zip(taps, LAGS, strict=True))
    return gains * torch.cat((sum(added, neighbours(0)).flatten(0, 1), high), dim=2)


def _resynthesized(spectra: Tensor) -> Tensor:
    """The spectra of the samples that these add up to. Those at the two ends are not whole."""
    windows = torch.fft.irfft(spectra) * (_TAPER * 2 / WINDOW_FRAMES)
    first, middle, last = windows.chunk(WINDOW_FRAMES, dim=2)
    samples = first[2:] + middle[1:-1] + last[:-2]
    windows = torch.cat((samples[:-2], samples[1:-1], samples[2:]), dim=2)
    return torch.as_tensor(torch.fft.rfft(windows * _TAPER))


def _losses(outputs: Tensor, logits: Tensor, noisy: Tensor, clean: Tensor) -> dict[str, Tensor]:
    def products(first: Tensor, second: Tensor) -> Tensor:
        parts = (torch.view_as_real(first) * torch.view_as_real(second)).flatten(2)
        return parts @ _POOLING_OF_PARTS

    cleaned, clean = _resynthesized(cleaned_spectra(outputs, logits, noisy)), clean[2:-2]
    own, true = (products(spectra, spectra) + 2e-9 for spectra in (cleaned, clean))
    shared = products(cleaned, clean)
    error = (own + true - 2 * shared).mean(dim=(0, 2)).clamp(min=0)
    cosine = 0.7 + 0.3 * shared * (own * true).rsqrt()
    own_size, true_size = ((power.log() * (_COMPRESSION / 2)).exp() for power in (own, true))
    return {
        "waveform": (error + 3e-3).log().mean(),
        "spectrum": 3 * (own_size * (own_size - 2 * true_size * cosine) + true_size**2).mean(),
        # Speech that is taken out does more harm than noise that is left in.
        "lost speech": 6 * torch.relu(true_size - own_size).square().mean(),
        "envelopes": 4 * _unlikeness(own, true),
    }


def _unlikeness(cleaned: Tensor, clean: Tensor) -> Tensor:
    """One less the correlation of the envelopes, over the segments that are mostly speech."""
    own, true = (
        (power @ _THIRD_OCTAVES + 1e-7).sqrt().unfold(0, _SEGMENT_FRAMES, _SEGMENT_HOP)
        for power in (cleaned, clean)
    )
    spoken = (true.amax(dim=2) > 0.02 * NARROW_BANDS**0.5).float().mean(dim=2) > 0.4
    own, true = (part - part.mean(dim=2, keepdim=True) for part in (own[spoken], true[spoken]))
    unlike = 1 - torch.nn.functional.cosine_similarity(own, true, dim=2, eps=1e-4)
    return unlike.sum() / max(1, unlike.numel())
