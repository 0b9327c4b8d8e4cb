"""The trainable twin of `overdin.enhance.refiner`."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn
from torch.nn import functional

from overdin.acoustic.network import LSTM_GAIN
from overdin.enhance import refiner
from overdin.enhance.refiner import FEATURES, MARGIN_BANDS, PATCH_BANDS, PATCHES, Layers, Refiner
from overdin.training.neural.module import normalized
from overdin.units import STEP_FRAMES

_BLOCKS, _WIDTH, _SQUEEZED = 3, 64, 8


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


class TrainableRefiner(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Linear(refiner.INPUTS, _WIDTH)
        self.places = nn.Parameter(0.1 * torch.randn(PATCHES, _WIDTH))
        self.inner = nn.ModuleList(_Block() for _ in range(_BLOCKS))
        self.last = nn.Linear(_WIDTH, refiner.OUTPUTS)
        self.last.weight.data *= 0.2

    def forward(self, inputs: Tensor) -> Tensor:
        """(steps, scenes, narrow bands, FEATURES) -> (steps, scenes, frames * narrow bands)."""
        padded = functional.pad(inputs, (0, 0, MARGIN_BANDS, MARGIN_BANDS)).flatten(2)
        x = self.first(padded.unfold(2, refiner.INPUTS, PATCH_BANDS * FEATURES))
        x = normalized(x + self.places.to(x.dtype))
        for block in self.inner:
            x = block(x)
        by_band = torch.unflatten(self.last(x).flatten(2), 2, (-1, STEP_FRAMES))
        return by_band.transpose(2, 3).flatten(2)

    def export(self) -> Refiner:
        own = self.state_dict()

        def layers(names: Iterable[str], ending: str = "") -> Layers:
            pairs = [(own[f"{n}.weight{ending}"].T, own[f"{n}.bias{ending}"]) for n in names]
            return Layers(*(torch.stack(part).numpy() for part in zip(*pairs, strict=True)))

        def in_blocks(name: str, ending: str = "") -> Layers:
            return layers((f"inner.{block}.{name}" for block in range(_BLOCKS)), ending)

        mixing = map(in_blocks, ("near", "squeeze", "across", "back", "widen", "out"))
        gates = in_blocks("lstm", "_ih_l0"), in_blocks("lstm", "_hh_l0")
        places = own["places"].numpy().copy()
        return Refiner._make((layers(["first"]), places, *mixing, *gates, layers(["last"])))
