import numpy as np

from overdin.acoustic.network import RECURRENT, NetworkRun
from tests.support.requirements import require_module


def test_the_kernel_matches_pytorch_in_any_pieces():
    torch = require_module("torch")
    from overdin.training.neural.module import TrainableNetwork

    torch.manual_seed(0)
    trained = TrainableNetwork([(1, True), (RECURRENT, False), (2, False)], (48, 32, 7)).eval()
    inputs = np.random.default_rng(0).standard_normal((40, 48), "f")
    expected = trained(torch.from_numpy(inputs)[:, None])[:, 0].detach().numpy()

    whole = NetworkRun(trained.export()).feed(inputs)
    np.testing.assert_allclose(whole, expected, atol=0.03)
    run = NetworkRun(trained.export())
    pieces = [run.feed(piece) for piece in np.split(inputs, [1, 1, 9])]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
