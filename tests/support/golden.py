"""Small random networks with the outputs that PyTorch gave, so that their checks need no PyTorch.

python -m tests.support.golden      writes golden.npz again
"""

from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from overdin.acoustic.encoder import Encoder
from overdin.acoustic.network import RECURRENT, Network
from overdin.enhance.band_split import BandSplitNetwork
from overdin.enhance.narrow_bands import NARROW_BANDS
from overdin.features.scale import FINE_BANDS
from overdin.model.archive import load_record, save_record

_FILE = Path(__file__).with_name("golden.npz")


class Example(NamedTuple):
    inputs: np.ndarray
    outputs: np.ndarray


class Golden(NamedTuple):
    network: Network
    network_example: Example
    band_split: BandSplitNetwork
    band_split_example: Example
    encoder: Encoder
    encoder_example: Example
    """The logits of the shared states follow the English ones."""


def stored():
    return load_record(Golden, _FILE)


def from_pytorch():
    import torch

    from overdin.training.neural import cleaner_task, encoder_module, module

    torch.manual_seed(0)
    network = module.TrainableNetwork([(1, True), (RECURRENT, False), (2, False)], (48, 32, 7))
    with patch.multiple(cleaner_task, _WIDTH=8, _SQUEEZED=1):
        band_split = cleaner_task.TrainableBandSplit(5, 3)
    encoder = encoder_module.TrainableEncoder(128, 2, np.zeros(20, "f"))
    encoder.add_shared_output([np.array([k]) for k in range(5)], np.zeros(5, "f"))

    def example(trained, *shape):
        inputs = torch.randn(shape)
        return Example(inputs.numpy(), trained.eval()(inputs[:, None])[:, 0].numpy())

    with torch.no_grad():
        for parameter in *encoder.parameters(), *band_split.parameters():
            parameter += 0.05 * torch.randn_like(parameter)
        frames = torch.rand(1, 52, FINE_BANDS)
        logits = torch.cat((encoder(frames), encoder(frames, shared=True)), dim=2)
        return Golden(
            network.export(),
            example(network, 40, 48),
            band_split.export(),
            example(band_split, 6, NARROW_BANDS, 5),
            encoder.export([frames]),
            Example(frames[0].numpy(), logits[0].numpy()),
        )


if __name__ == "__main__":
    save_record(from_pytorch(), _FILE)
