import numpy as np

from overdin.acoustic.network import RECURRENT, NetworkRun
from overdin.training.jobs import SILENT
from tests.support.requirements import require_module


class RandomScenes:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def draw(self, frames):
        return self.rng.standard_normal((frames // 30, 16), "f")


def echo(inputs):
    """The inputs, and four of them a step later."""
    return inputs, np.pad(inputs[:-1, :4], ((1, 0), (0, 0)))


def squared_error(outputs, targets):
    return {"error": (outputs - targets).square().mean()}


def test_a_network_learns_and_keeps_it_when_exported(tmp_path):
    require_module("torch").manual_seed(0)
    from overdin.training.neural.loop import Task, train
    from overdin.training.neural.module import TrainableNetwork

    network = TrainableNetwork([(1, True), (RECURRENT, False)], (16, 32, 4))
    train(
        Task("Echo", network, echo, squared_error, 0.02, 2),
        RandomScenes,
        150,
        tmp_path / "c",
        SILENT,
    )
    inputs, targets = echo(RandomScenes(999).draw(360))
    assert np.mean((NetworkRun.of(network.export()).feed(inputs) - targets) ** 2) < 0.15
