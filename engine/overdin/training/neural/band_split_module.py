"""The trainable twin of `overdin.enhance.band_split`."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from overdin.acoustic.network import LSTM_GAIN
from overdin.enhance.band_split import (
    HEARD_BANDS,
    MARGIN_BANDS,
    PATCH_BANDS,
    PATCHES,
    BandSplitNetwork,
    Layers,
)
from overdin.enhance.narrow_bands import NARROW_BANDS
from overdin.training.neural.module import normalized

_BLOCKS, _WIDTH, _SQUEEZED = 3, 96, 8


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
    def __init__(self, features: int, outputs: int) -> None:
        """`features` and `outputs` are those of one narrow band."""
        super().__init__()
        self.first = nn.Linear(HEARD_BANDS * features, _WIDTH)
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
        features = network.first.weights.shape[1] // HEARD_BANDS
        twin = cls(features, network.last.biases.size // PATCH_BANDS)
        twin.places.data = torch.tensor(network.places)
        for name, layers in twin._layers().items():
            for (weight, bias), *stored in zip(layers, *getattr(network, name), strict=True):
                weight.copy_(torch.tensor(stored[0].T))
                bias.copy_(torch.tensor(stored[1]))
        return twin

    def export(self) -> BandSplitNetwork:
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
        own = self.state_dict()

        def layer(name: str, ending: str = "") -> tuple[Tensor, Tensor]:
            return own[f"{name}.weight{ending}"], own[f"{name}.bias{ending}"]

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
