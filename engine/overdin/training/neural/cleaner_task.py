"""Training the cleaner: `overdin.enhance.band_split` in PyTorch, and losses on its output audio."""

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from overdin.acoustic.network import LSTM_GAIN
from overdin.enhance import cleaner
from overdin.enhance.band_split import (
    INPUT_BANDS,
    MARGIN_BANDS,
    PATCH_BANDS,
    PATCHES,
    BandSplitNetwork,
    Layers,
)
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
from overdin.model import Model
from overdin.training.inputs import run_front_end
from overdin.training.neural.loop import Arrays, Task, moved_toward
from overdin.training.neural.module import normalized
from overdin.training.scenes.scene import Scene
from overdin.units import FRAME_SAMPLES, STEP_FRAMES

_BLOCKS, _WIDTH, _SQUEEZED = 3, 96, 8

_SHARDS = ((3, 600), (5, 300))

_COMPRESSION = 0.3
"""The exponent of magnitudes, so that quiet sounds count too (Braun and Tashev 2021)."""

_SEGMENT_FRAMES, _SEGMENT_HOP_FRAMES = 39, 13
_THIRD_OCTAVES = torch.from_numpy(
    np.rint(3 * np.log2(CENTRES_HZ[:, None] / 150 + 1e-9)) == np.arange(15)
).float()
"""The segments and bands of STOI (Taal et al. 2011)."""

_BAND_OF_BIN = torch.from_numpy(np.repeat(np.arange(NARROW_BANDS), WIDTHS))
_POOLING = functional.one_hot(_BAND_OF_BIN).float()
_POOLING_OF_PARTS = _POOLING.repeat_interleave(2, dim=0)
"""For bins whose real and imaginary parts lie side by side."""

_TAPER = torch.from_numpy(taper(WINDOW_SAMPLES))


class _Block(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        summary = PATCHES * _SQUEEZED
        self.lstm, self.near = nn.LSTM(_WIDTH, _WIDTH), nn.Linear(3 * _WIDTH, _WIDTH)
        self.squeeze = nn.Linear(_WIDTH, _SQUEEZED)
        self.across, self.back = nn.Linear(summary, summary), nn.Linear(summary, summary)
        self.widen, self.out = nn.Linear(_SQUEEZED, _WIDTH), nn.Linear(_WIDTH, _WIDTH)
        self._carried: dict[int, tuple[Tensor, ...]] = {}

    def forward(self, x: Tensor) -> Tensor:
        """(steps, scenes, patches, width)"""
        summary = self.back(torch.relu(self.across(self.squeeze(x).flatten(2))))
        far = self.widen(torch.unflatten(summary, 2, (PATCHES, -1)))
        padded = functional.pad(x, (0, 0, 1, 1))
        near = self.near(torch.cat((padded[:, :, :-2], x, padded[:, :, 2:]), dim=3))
        x = normalized(x + self.out(torch.relu_(near + far)))

        scenes = x.shape[1]
        carried = self._carried.get(scenes) if self.training else None
        hidden, state = self.lstm(x.flatten(1, 2), carried)
        # Some scenes go on from the last batch, so that the network learns to run for ever.
        goes_on = (torch.rand(scenes, 1) < 0.3).repeat_interleave(PATCHES, dim=0)
        self._carried[scenes] = tuple(part.detach() * goes_on for part in state)
        return normalized(x + LSTM_GAIN * hidden.view(x.shape))


class TrainableBandSplit(nn.Module):
    """The cleaner's network: LSTMs over time for each patch of bands, and mixing across them."""

    def __init__(self, features: int, outputs: int) -> None:
        """`features` and `outputs` are those of one narrow band."""
        super().__init__()
        self.first = nn.Linear(INPUT_BANDS * features, _WIDTH)
        self.places = nn.Parameter(0.1 * torch.randn(PATCHES, _WIDTH))
        self.inner = nn.ModuleList(_Block() for _ in range(_BLOCKS))
        self.last = nn.Linear(_WIDTH, PATCH_BANDS * outputs)
        self.last.weight.data *= 0.2

    def forward(self, inputs: Tensor) -> Tensor:
        """(steps, scenes, narrow bands, features) -> (steps, scenes, narrow bands, outputs)."""
        padded = functional.pad(inputs, (0, 0, MARGIN_BANDS, MARGIN_BANDS)).flatten(2)
        x = self.first(padded.unfold(2, self.first.in_features, PATCH_BANDS * inputs.shape[3]))
        x = normalized(x + self.places.to(x.dtype))
        for block in self.inner:
            x = block(x)
        return torch.unflatten(self.last(x).flatten(2), 2, (NARROW_BANDS, -1))

    @classmethod
    def of(cls, network: BandSplitNetwork) -> "TrainableBandSplit":
        """The inverse of `export`, to train on from a model file."""
        features = network.first.weights.shape[1] // INPUT_BANDS
        trainable = cls(features, network.last.biases.size // PATCH_BANDS)
        trainable.places.data = torch.tensor(network.places)
        for name, layers in trainable._layers().items():
            for (weight, bias), *stored in zip(layers, *getattr(network, name), strict=True):
                weight.copy_(torch.tensor(stored[0].T))
                bias.copy_(torch.tensor(stored[1]))
        return trainable

    def export(self) -> BandSplitNetwork:
        """The weights as arrays, for a model file."""
        fields = {
            name: Layers(
                torch.stack([weight.T for weight, _ in layers]).numpy(),
                torch.stack([bias for _, bias in layers]).numpy(),
            )
            for name, layers in self._layers().items()
        }
        return BandSplitNetwork(places=self.places.detach().numpy().copy(), **fields)

    def _layers(self) -> dict[str, list[tuple[Tensor, Tensor]]]:
        """Weights and biases, by their names in a `BandSplitNetwork`."""
        parameters = self.state_dict()

        def layer(name: str, ending: str = "") -> tuple[Tensor, Tensor]:
            return parameters[f"{name}.weight{ending}"], parameters[f"{name}.bias{ending}"]

        def in_blocks(name: str, ending: str = "") -> list[tuple[Tensor, Tensor]]:
            return [layer(f"inner.{block}.{name}", ending) for block in range(_BLOCKS)]

        mixing = "near", "squeeze", "across", "back", "widen", "out"
        return {
            "first": [layer("first")],
            **{name: in_blocks(name) for name in mixing},
            "driven": in_blocks("lstm", "_ih_l0"),
            "fed_back": in_blocks("lstm", "_hh_l0"),
            "last": [layer("last")],
        }


def cleaner_task(model: Model) -> Task[TrainableBandSplit]:
    """Train the model's cleaner further, or a new one if it has none."""
    if start := model.cleaner:
        network, rate = TrainableBandSplit.of(start), 1e-3
    else:
        network, rate = TrainableBandSplit(cleaner.FEATURES, cleaner.OUTPUTS), 2e-3
    return Task("Cleaner", network, partial(_prepare, model), _losses, rate, 2, _SHARDS)


def averaged(trained: TrainableBandSplit, start: BandSplitNetwork) -> BandSplitNetwork:
    """The mean of the weights before and after training, which cleans better than either."""
    return moved_toward(TrainableBandSplit.of(start), trained, 0.5).export()


def _prepare(model: Model, scene: Scene) -> Arrays:
    # Phases mean something only if frames are evenly spaced, so the tempo is left as it was.
    evenly = FRAME_SAMPLES * np.arange(len(scene.centres)) + FRAME_SAMPLES // 2
    scene = scene._replace(warp=0, centres=evenly)
    frames = run_front_end(model, scene.bands())
    count = len(frames.noise)
    noisy, clean = (spectra_of(scene.windows(WINDOW_SAMPLES, gain)) for gain in (1, 0))
    noisy = np.pad(noisy[: count + REACH], ((REACH, 0), (0, 0)))
    inputs, logits = cleaner_inputs(noisy, frames.cues, frames.noise, frames.enhanced)
    scale = np.sqrt(NARROW_BANDS * len(noisy)) / (np.linalg.norm(noisy) + 1e-12)
    targets = (part * np.float32(scale) for part in (noisy, clean[:count]))
    # Half precision is enough for the inputs, and many batches are kept to be used again.
    return inputs.astype(np.float16), logits, *targets


def cleaned_spectra(outputs: Tensor, logits: Tensor, noisy: Tensor) -> Tensor:
    """Apply the network's gains and filter taps as `Cleaner` does: (frames, scenes, bins)."""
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

    added = (tap[:, None] * neighbours(lag) for tap, lag in zip(taps, LAGS, strict=True))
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
    made, true = (products(spectra, spectra) + 2e-9 for spectra in (cleaned, clean))
    shared = products(cleaned, clean)
    error = (made + true - 2 * shared).mean(dim=(0, 2)).clamp(min=0)
    cosine = 0.7 + 0.3 * shared * (made * true).rsqrt()
    made_size, true_size = ((power.log() * (_COMPRESSION / 2)).exp() for power in (made, true))
    return {
        "waveform": (error + 3e-3).log().mean(),
        "spectrum": 3 * (made_size * (made_size - 2 * true_size * cosine) + true_size**2).mean(),
        # Speech that is taken out does more harm than noise that is left in.
        "lost speech": 6 * torch.relu(true_size - made_size).square().mean(),
        "envelopes": 4 * _envelope_loss(made, true),
    }


def _envelope_loss(cleaned: Tensor, clean: Tensor) -> Tensor:
    """One less the correlation of the envelopes, over the segments that are mostly speech."""
    made, true = (
        (power @ _THIRD_OCTAVES + 1e-7).sqrt().unfold(0, _SEGMENT_FRAMES, _SEGMENT_HOP_FRAMES)
        for power in (cleaned, clean)
    )
    spoken = (true.amax(dim=2) > 0.02 * NARROW_BANDS**0.5).float().mean(dim=2) > 0.4
    made, true = (part - part.mean(dim=2, keepdim=True) for part in (made[spoken], true[spoken]))
    unlike = 1 - torch.nn.functional.cosine_similarity(made, true, dim=2, eps=1e-4)
    return unlike.sum() / max(1, unlike.numel())
