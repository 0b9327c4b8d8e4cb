"""Rounding Whisper to 8 bits."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from overdin.acoustic.encoder import Encoder, Linears
from overdin.acoustic.whisper import Whisper
from overdin.training.neural.encoder_module import rounded_layer
from recipes.rescoring.examples import Example
from recipes.rescoring.whisper_task import TOKENS, TrainableWhisper


@torch.no_grad()
def export_whisper(
    whisper: TrainableWhisper, tuned_encoder: nn.Module, batches: Sequence[Sequence[Example]]
) -> Whisper:
    """`whisper` is as published. The `batches` show what each layer will be given."""
    published_encoder, decoder, tokenizer = whisper.encoder, whisper.decoder, whisper.tokenizer
    embeddings = decoder.embed_tokens.weight[:TOKENS]
    output = _linear(embeddings, torch.zeros(len(embeddings)))
    peaks: dict[nn.Module, Tensor] = {}

    def note_peaks(layer: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        peak = inputs[0].abs().flatten(0, -2).amax(dim=0)
        peaks[layer] = torch.maximum(peaks.get(layer, peak), peak)

    for layer in (*whisper.modules(), *tuned_encoder.modules()):
        if isinstance(layer, nn.Linear):
            layer.register_forward_pre_hook(note_peaks)
    for whisper.encoder in tuned_encoder, published_encoder:
        for batch in batches:
            note_peaks(output, whisper.forced(batch)[:1])

    def rounded(layers: Iterable[tuple[nn.LayerNorm | None, list[nn.Linear]]]) -> Linears:
        """Each of `layers` is a norm, and the linear layers that share its output."""
        parts = [
            rounded_layer(norm, _side_by_side(group), peaks[group[0]]) for norm, group in layers
        ]
        return Linears(*(np.stack(field) for field in zip(*parts, strict=True)))

    def shared_layers(blocks: nn.ModuleList) -> dict[str, Linears]:
        return {
            "attention_in": rounded(
                (b.self_attn_layer_norm, [getattr(b.self_attn, f"{k}_proj") for k in "qkv"])
                for b in blocks
            ),
            "attention_out": rounded((None, [b.self_attn.out_proj]) for b in blocks),
            "feed_forward_in": rounded((b.final_layer_norm, [b.fc1]) for b in blocks),
            "feed_forward_out": rounded((None, [b.fc2]) for b in blocks),
        }

    def rounded_encoder(encoder: Any) -> Encoder:
        keys_and_values = [getattr(b.encoder_attn, f"{k}_proj") for b in blocks for k in "kv"]
        return Encoder(
            first_convolution=encoder.conv1.weight.T.numpy().copy(),
            first_bias=encoder.conv1.bias.numpy().copy(),
            second_convolution=rounded([(None, [encoder.conv2])]),
            output=rounded([(encoder.layer_norm, keys_and_values)]),
            log_priors=np.zeros(len(keys_and_values) * len(encoder.conv1.bias), np.float32),
            **shared_layers(encoder.layers),
        )

    blocks, logits = decoder.layers, rounded([(decoder.layer_norm, [output])])
    texts = tokenizer.decode_batch([[token] for token in range(TOKENS)])
    return Whisper(
        encoder=rounded_encoder(published_encoder),
        tuned_encoder=rounded_encoder(tuned_encoder),
        cross_attention_in=rounded(
            (b.encoder_attn_layer_norm, [b.encoder_attn.q_proj]) for b in blocks
        ),
        cross_attention_out=rounded((None, [b.encoder_attn.out_proj]) for b in blocks),
        output=logits,
        embedding_scales=logits.input_scales[0] / decoder.layer_norm.weight.numpy(),
        positions=decoder.embed_positions.weight.numpy().copy(),
        non_words=np.flatnonzero([not _is_word(text) for text in texts]).astype(np.int32),
        tokenizer=np.frombuffer(tokenizer.to_str().encode(), np.uint8),
        **shared_layers(blocks),
    )


def _is_word(text: str) -> bool:
    """A token may hold part of a character, which decodes as U+FFFD."""
    return bool(re.search(r"[^\W_]|\ufffd", text)) and not re.search(r"\d", text)


def _linear(weight: Tensor, bias: Tensor) -> nn.Linear:
    layer = nn.Linear(*weight.T.shape)
    layer.weight.data, layer.bias.data = weight.data, bias.data
    return layer


def _side_by_side(layers: list[nn.Linear]) -> nn.Linear:
    return _linear(*(torch.cat([getattr(x, part) for x in layers]) for part in ("weight", "bias")))
