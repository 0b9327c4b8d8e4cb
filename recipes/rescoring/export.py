"""Rounding Whisper to 8 bits."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from overdin.acoustic.encoder import Encoder, Linears
from overdin.acoustic.whisper import Whisper
from overdin.training.neural.encoder_module import (
    TrainableEncoder,
    input_peaks,
    rounded_layer,
    stacked,
)
from recipes.rescoring.examples import Example
from recipes.rescoring.whisper_task import TOKENS, TrainableWhisper, inputs_of


@torch.no_grad()
def export_whisper(
    whisper: TrainableWhisper, tuned_encoder: TrainableEncoder, batches: Sequence[Sequence[Example]]
) -> Whisper:
    """`whisper` is as published. The `batches` show what each layer will be given."""
    published_encoder, decoder, tokenizer = whisper.encoder, whisper.decoder, whisper.tokenizer
    blocks, output = decoder.layers, _linear(decoder.embed_tokens.weight[:TOKENS])
    with input_peaks(decoder, output) as peaks:
        for whisper.encoder in tuned_encoder, published_encoder:
            for batch in batches:
                output(whisper.forced(batch)[0])

    def rounded(layers: Iterable[tuple[nn.LayerNorm | None, list[nn.Linear]]]) -> Linears:
        """Each of `layers` is a norm, and the linear layers that share its output."""
        return stacked(
            rounded_layer(norm, _side_by_side(group), peaks[group[0]]) for norm, group in layers
        )

    def rounded_encoder(encoder: TrainableEncoder) -> Encoder:
        encoder.output = _side_by_side(
            [getattr(b.encoder_attn, f"{k}_proj") for b in blocks for k in "kv"]
        )
        return encoder.export(map(inputs_of, batches))

    logits = rounded([(decoder.layer_norm, [output])])
    texts = tokenizer.decode_batch([[token] for token in range(TOKENS)])
    return Whisper(
        encoder=rounded_encoder(published_encoder),
        tuned_encoder=rounded_encoder(tuned_encoder),
        attention_in=rounded(
            (b.self_attn_layer_norm, [getattr(b.self_attn, f"{k}_proj") for k in "qkv"])
            for b in blocks
        ),
        attention_out=rounded((None, [b.self_attn.out_proj]) for b in blocks),
        cross_attention_in=rounded(
            (b.encoder_attn_layer_norm, [b.encoder_attn.q_proj]) for b in blocks
        ),
        cross_attention_out=rounded((None, [b.encoder_attn.out_proj]) for b in blocks),
        feed_forward_in=rounded((b.final_layer_norm, [b.fc1]) for b in blocks),
        feed_forward_out=rounded((None, [b.fc2]) for b in blocks),
        output=logits,
        embedding_scales=logits.input_scales[0] / decoder.layer_norm.weight.numpy(),
        positions=decoder.embed_positions.weight.numpy().copy(),
        non_words=np.flatnonzero([not _is_word(text) for text in texts]).astype(np.int32),
        tokenizer=np.frombuffer(tokenizer.to_str().encode(), np.uint8),
    )


def _is_word(text: str) -> bool:
    """A token may hold part of a character, which decodes as U+FFFD."""
    return bool(re.search(r"[^\W_]|\ufffd", text)) and not re.search(r"\d", text)


def _linear(weight: Tensor, bias: Tensor | None = None) -> nn.Linear:
    layer = nn.Linear(*weight.T.shape)
    layer.weight.data = weight.data
    layer.bias.data = torch.zeros(len(weight)) if bias is None else bias.data
    return layer


def _side_by_side(layers: list[nn.Linear]) -> nn.Linear:
    """Whisper's keys have no bias, and are given zeros."""
    layers = [_linear(layer.weight, layer.bias) for layer in layers]
    return _linear(*(torch.cat([getattr(x, part) for x in layers]) for part in ("weight", "bias")))
