"""`overdin.acoustic.encoder` in PyTorch, for training."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from overdin.acoustic.encoder import (
    FULL_RATE_BLOCKS,
    HEAD_WIDTH,
    POOLED_ROWS,
    STRIDE,
    WEIGHT_PEAK,
    Encoder,
    Linears,
    positions,
)
from overdin.errors import ModelError
from overdin.features.scale import FINE_BANDS
from overdin.training.neural.rounded_linear import RoundedLinear
from overdin.units import Floats, Ints

_Layer = tuple[nn.LayerNorm | None, nn.Linear]
"""A linear layer, and any norm before it."""

_WHISPER_NAMES = {
    "attention_norm": "self_attn_layer_norm",
    "attention_out": "self_attn.out_proj",
    "feed_forward_norm": "final_layer_norm",
    "feed_forward_in": "fc1",
    "feed_forward_out": "fc2",
}


class _Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.attention_norm, self.feed_forward_norm = nn.LayerNorm(width), nn.LayerNorm(width)
        self.attention_in = RoundedLinear(width, 3 * width)
        self.attention_out = RoundedLinear(width, width)
        self.feed_forward_in = RoundedLinear(width, 4 * width)
        self.feed_forward_out = RoundedLinear(4 * width, width)

    def forward(self, x: Tensor) -> Tensor:
        heads = self.attention_in(self.attention_norm(x)).unflatten(2, (3, -1, HEAD_WIDTH))
        queries, keys, values = heads.permute(2, 0, 3, 1, 4)
        # On a CPU, PyTorch's fused attention takes several times as long in bfloat16.
        attended = (queries * HEAD_WIDTH**-0.5 @ keys.mT).softmax(dim=3) @ values
        x = x + self.attention_out(attended.transpose(1, 2).flatten(2))
        hidden = functional.gelu(self.feed_forward_in(self.feed_forward_norm(x)))
        return torch.as_tensor(x + self.feed_forward_out(hidden))


class TrainableEncoder(nn.Module):
    """Whisper's encoder with an output layer for tied states, whose priors are `log_priors`."""

    def __init__(self, width: int, depth: int, log_priors: Floats) -> None:
        super().__init__()
        self.log_priors, self.full_rate_blocks = log_priors, FULL_RATE_BLOCKS
        self.first, self.second = nn.Linear(3 * FINE_BANDS, width), RoundedLinear(3 * width, width)
        self.blocks = nn.Sequential(*(_Block(width) for _ in range(depth)))
        self.norm, self.output = nn.LayerNorm(width), nn.Linear(width, len(log_priors))
        nn.init.zeros_(self.output.weight)
        self.output.bias.data = torch.from_numpy(log_priors.copy())
        self.shared_output: nn.Linear | None = None
        self.shared_log_priors: Floats | None = None

    def add_shared_output(self, related: Sequence[Ints], log_priors: Floats) -> None:
        """Add an output layer for the other languages' states, unless there is one.

        Each state starts as the mean of its `related` English states, weighted by their priors.
        """
        self.shared_log_priors = log_priors
        if self.shared_output:
            return
        shares = torch.zeros(len(related), len(self.log_priors))
        for row, states in zip(shares, related, strict=True):
            row[states] = torch.from_numpy(self.log_priors[states]).softmax(dim=0)
        self.shared_output = nn.Linear(self.output.in_features, len(related))
        self.shared_output.weight.data = shares @ self.output.weight.data
        likelihood_bias = self.output.bias.data - torch.from_numpy(self.log_priors)
        self.shared_output.bias.data = shares @ likelihood_bias + torch.from_numpy(log_priors)

    @classmethod
    def from_whisper(cls, source: str, log_priors: Floats) -> "TrainableEncoder":
        """Start from a Whisper model: its name on Hugging Face, or its `model.safetensors`."""
        path = source if Path(source).is_file() else _download(source)
        whisper = {k.removeprefix("model.encoder."): v for k, v in load_file(path).items()}
        depth = sum(key.startswith("layers.") and key.endswith("fc1.bias") for key in whisper)
        encoder = cls(len(whisper["conv1.bias"]), depth, log_priors)
        state = encoder.state_dict()
        for part in "weight", "bias":
            state[f"norm.{part}"] = whisper[f"layer_norm.{part}"]
            for name, whisper_name in ("first", "conv1"), ("second", "conv2"):
                values = whisper[f"{whisper_name}.{part}"]
                state[f"{name}.{part}"] = values.mT.flatten(1) if part == "weight" else values
            for k in range(depth):
                for name, whisper_name in _WHISPER_NAMES.items():
                    state[f"blocks.{k}.{name}.{part}"] = whisper[
                        f"layers.{k}.{whisper_name}.{part}"
                    ]
                # Whisper's keys have no bias.
                names = (f"layers.{k}.self_attn.{kind}_proj.{part}" for kind in "qkv")
                joined = [whisper.get(name, 0 * whisper["conv1.bias"]) for name in names]
                state[f"blocks.{k}.attention_in.{part}"] = torch.cat(joined)
        encoder.load_state_dict(state)
        return encoder

    @classmethod
    def of(cls, encoder: Encoder) -> "TrainableEncoder":
        """The inverse of `export`, to train on from a model file. Any noise inputs are lost."""
        trainable = cls(
            len(encoder.first_bias), len(encoder.attention_in.weights), encoder.log_priors
        )
        trainable.first.weight.data = torch.tensor(encoder.first_convolution.T).contiguous()
        trainable.first.bias.data = torch.tensor(encoder.first_bias)
        for name, layers in trainable._rounded_layers().items():
            for (norm, linear), *stored in zip(layers, *getattr(encoder, name), strict=True):
                weights, scales, linear.bias.data, input_scales = map(torch.tensor, stored)
                # Adam's steps ignore scale, so weights go back to the size that they trained at.
                folded = input_scales.abs().median() if norm else input_scales[:, None]
                if norm:
                    norm.weight.data = input_scales / folded
                linear.weight.data = (weights * scales * folded).T.contiguous()
        if shared := encoder.shared_output:
            # Both output layers follow one norm, which has the English layer's scales.
            matrix = shared.weights[0] * shared.scales[0]
            matrix *= (shared.input_scales[0] / trainable.norm.weight.data.numpy())[:, None]
            trainable.shared_output = nn.Linear(*matrix.shape)
            trainable.shared_output.weight.data = torch.tensor(matrix.T).contiguous()
            trainable.shared_output.bias.data = torch.tensor(shared.biases[0])
            trainable.shared_log_priors = encoder.shared_log_priors
        return trainable

    def hidden(self, inputs: Tensor) -> Tensor:
        """(batch, frames, FINE_BANDS) -> (batch, frames / STRIDE, width), after the last norm."""
        x = functional.gelu(self.first(_three_frames(inputs, 1)))
        x = functional.gelu(self.second(_three_frames(x, STRIDE))).float()
        x = x + torch.from_numpy(positions(*x.shape[1:]))
        x = self.blocks[: self.full_rate_blocks](x)
        pooled = x.unflatten(1, (-1, POOLED_ROWS)).mean(dim=2)
        added = self.blocks[self.full_rate_blocks :](pooled) - pooled
        return torch.as_tensor(self.norm(x + added.repeat_interleave(POOLED_ROWS, dim=1)))

    def forward(self, inputs: Tensor, shared: bool = False) -> Tensor:
        """(batch, frames, FINE_BANDS) -> logits, (batch, frames / STRIDE, states)."""
        output = self.shared_output if shared and self.shared_output else self.output
        return torch.as_tensor(output(self.hidden(inputs))).float()

    @torch.no_grad()
    def export(self, examples: Iterable[Tensor]) -> Encoder:
        """Round the weights to 8 bits. `examples` of inputs show what each layer will be given."""
        with input_peaks(self) as peaks:
            for inputs in examples:
                self(inputs)
        if self.shared_output:
            peaks[self.shared_output] = peaks[self.output]

        def rounded(layers: list[_Layer]) -> Linears:
            return stacked(rounded_layer(norm, linear, peaks[linear]) for norm, linear in layers)

        return Encoder(
            first_convolution=self.first.weight.T.numpy().copy(),
            first_bias=self.first.bias.numpy().copy(),
            noise_projection=None,
            log_priors=self.log_priors,
            shared_log_priors=self.shared_log_priors,
            **{name: rounded(layers) for name, layers in self._rounded_layers().items()},
        )

    def _rounded_layers(self) -> dict[str, list[_Layer]]:
        """By their names in an `Encoder`."""
        blocks = [block for block in self.blocks if isinstance(block, _Block)]
        return {
            "second_convolution": [(None, self.second)],
            "attention_in": [(b.attention_norm, b.attention_in) for b in blocks],
            "attention_out": [(None, b.attention_out) for b in blocks],
            "feed_forward_in": [(b.feed_forward_norm, b.feed_forward_in) for b in blocks],
            "feed_forward_out": [(None, b.feed_forward_out) for b in blocks],
            "output": [(self.norm, self.output)],
            **({"shared_output": [(self.norm, self.shared_output)]} if self.shared_output else {}),
        }


@contextmanager
def input_peaks(*networks: nn.Module) -> Iterator[dict[nn.Module, Tensor]]:
    """Note the largest magnitude that each input of each linear layer reaches meanwhile."""
    peaks: dict[nn.Module, Tensor] = {}

    def note(layer: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        peak = inputs[0].abs().flatten(0, -2).amax(dim=0)
        peaks[layer] = torch.maximum(peaks.get(layer, peak), peak)

    with ExitStack() as hooks:
        for layer in nn.ModuleList(networks).modules():
            if isinstance(layer, nn.Linear):
                hooks.enter_context(layer.register_forward_pre_hook(note))
        yield peaks


def stacked(layers: Iterable[Linears]) -> Linears:
    """Give the fields of single layers a first axis of layers."""
    return Linears(*(np.stack(field) for field in zip(*layers, strict=True)))


def _download(name: str) -> str:
    from huggingface_hub import hf_hub_download

    try:
        return str(hf_hub_download(name, "model.safetensors"))
    # The hub's client raises errors of its own, of its HTTP library and of the system.
    except Exception as error:
        raise ModelError(f"{name} is no file, and downloading it failed: {error}") from error


def _three_frames(x: Tensor, stride: int) -> Tensor:
    """Each frame between its neighbours, so that a linear layer is a convolution."""
    padded = functional.pad(x, (0, 0, 1, 1))
    return torch.cat([padded[:, k : k + x.shape[1] : stride] for k in range(3)], dim=2)


def rounded_layer(norm: nn.LayerNorm | None, linear: nn.Linear, peaks: Tensor) -> Linears:
    """Round a layer to 8 bits. Inputs with large `peaks` are scaled down, and their weights up."""
    matrix, bias = linear.weight.T, linear.bias.data
    smoothing = (matrix.abs().amax(dim=1).clamp(min=1e-5) / peaks.clamp(min=peaks.median())).sqrt()
    input_scales = smoothing
    if norm:
        bias = bias + norm.bias @ matrix
        input_scales = smoothing * norm.weight
    matrix = matrix / smoothing[:, None]
    scales = matrix.abs().amax(dim=0) / WEIGHT_PEAK + 1e-12
    weights = (matrix / scales).round().to(torch.int8).contiguous()
    return Linears(*(part.numpy().copy() for part in (weights, scales, bias, input_scales)))
