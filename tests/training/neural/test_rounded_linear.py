"""Training with 8-bit products."""

from tests.support.requirements import require_module

torch = require_module("torch")
RoundedLinear = require_module("overdin.training.neural.rounded_linear").RoundedLinear


def output_and_gradients(forward, layer, x, pull):
    output = forward(layer, x)
    return output.detach(), *torch.autograd.grad(output, (x, layer.weight, layer.bias), pull)


def layer_inputs_and_pull():
    torch.manual_seed(0)
    x = torch.randn(3, 37, 96)
    # Whisper has a few channels that are far larger than the others.
    x[:, :, 5] *= 30
    return RoundedLinear(96, 50), x.requires_grad_(), torch.randn(3, 37, 50) * 1e-6


def test_the_output_and_gradients_are_near_the_exact_ones():
    given = layer_inputs_and_pull()
    rounded = output_and_gradients(RoundedLinear.forward, *given)
    exact = output_and_gradients(torch.nn.Linear.forward, *given)
    errors = [((a - b).norm() / b.norm()).item() for a, b in zip(rounded, exact, strict=True)]
    assert 0 < max(errors) < 0.06


def test_zeros_give_the_bias_and_no_gradient():
    layer, x, pull = layer_inputs_and_pull()
    output, *gradients = output_and_gradients(RoundedLinear.forward, layer, 0 * x, 0 * pull)
    assert torch.equal(output, layer.bias.expand_as(output))
    assert not any(gradient.any() for gradient in gradients)


@torch.no_grad()
def test_nothing_is_rounded_outside_training():
    layer, x, _ = layer_inputs_and_pull()
    assert torch.equal(layer(x), torch.nn.Linear.forward(layer, x))
