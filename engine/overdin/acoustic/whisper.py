"""Whisper (Radford et al. 2022) with 8-bit weights: its encoder and its attention decoder.

The published encoder is given 30 s, padded with silence, and serves for dictation. For rescoring, a
copy of it is fine-tuned on short utterances in noise, and is given the utterance alone at a tenth
of the cost. That copy dictates worse. Both have the same, published decoder.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.byte_layer import ByteLayer
from overdin.acoustic.encoder import (
    HEAD_WIDTH,
    POOLED_ROWS,
    STRIDE,
    Encoder,
    Linears,
    encoder_inputs,
)
from overdin.acoustic.encoder_runtime import Layer, Transformer, linear_layers
from overdin.acoustic.onnx_graph import built_once
from overdin.features.scale import FLOOR
from overdin.units import Floats, Ints

WINDOW_FRAMES = 3000
"""The length of all the audio that Whisper was trained on."""

MAX_TOKENS = 448
END_OF_TEXT = "<|endoftext|>"

Tokens = tuple[int, ...]


class Whisper(NamedTuple):
    """Each layer norm's gain and offset are folded into the layer that follows it."""

    encoder: Encoder
    """Its `output` gives the keys and values of every decoder block's cross-attention.

    Its `log_priors` are zeros.
    """
    tuned_encoder: Encoder
    """The fine-tuned copy, with the same outputs."""
    attention_in: Linears
    """Queries, keys and values, side by side."""
    attention_out: Linears
    cross_attention_in: Linears
    """Queries alone."""
    cross_attention_out: Linears
    feed_forward_in: Linears
    feed_forward_out: Linears
    output: Linears
    """One layer, with a column for each token."""
    embedding_scales: Floats
    """(width,): a token's embedding is its column of `output`, times these."""
    positions: Floats
    """(MAX_TOKENS, width)"""
    non_words: Ints
    """The tokens that hold a digit or no letter, and the special ones."""
    tokenizer: NDArray[np.uint8]
    """The JSON of the `tokenizers` library."""


def start_text(language: str) -> str:
    """The special tokens that ask for a transcript in the language with this tag."""
    return f"<|startoftranscript|><|{language}|><|transcribe|><|notimestamps|>"


def runtime_of(whisper: Whisper) -> "WhisperRuntime":
    """It is built once, for as long as the model lives."""
    return built_once(whisper.tokenizer, lambda: WhisperRuntime(whisper))


class WhisperRuntime:
    """It keeps nothing of an utterance, so all threads share one."""

    def __init__(self, whisper: Whisper) -> None:
        from tokenizers import Tokenizer

        self.tokenizer = Tokenizer.from_str(whisper.tokenizer.tobytes().decode())
        self.word_mask = np.zeros(whisper.output.scales.shape[1], np.float32)
        """Minus infinity for each token that is no word."""
        self.word_mask[whisper.non_words] = -np.inf
        self._tuned, self._published_weights = _Encoding(whisper.tuned_encoder), whisper.encoder
        layers = (
            linear_layers(whisper.attention_in, normalized=True),
            linear_layers(whisper.attention_out),
            linear_layers(whisper.cross_attention_in, normalized=True),
            linear_layers(whisper.cross_attention_out),
            linear_layers(whisper.feed_forward_in, normalized=True, gelu=True),
            linear_layers(whisper.feed_forward_out),
        )
        self._blocks = list(zip(*layers, strict=True))
        heads = len(whisper.embedding_scales) // HEAD_WIDTH
        self.no_audio = np.zeros((len(self._blocks), 2, heads, 1, HEAD_WIDTH), np.float32)
        """In the place of what `encode` gives, it makes the decoder a language model."""
        self._logits, self._token_weights = _output_layer(whisper.output)
        self._token_scales = whisper.output.scales[0]
        self._embedding_scales, self._positions = whisper.embedding_scales, whisper.positions

    @cached_property
    def published_encoder(self) -> "_Encoding":
        """Most processes never dictate, and are spared its memory."""
        return _Encoding(self._published_weights)

    def tokenize(self, text: str) -> Tokens:
        return tuple(self.tokenizer.encode(text, add_special_tokens=False).ids)

    def encode(self, bands: Floats) -> Floats:
        """Log densities, (frames, FINE_BANDS) -> what the decoder attends to, for rescoring.

        That is the keys and values of each block, (blocks, 2, heads, frames / STRIDE, HEAD_WIDTH).
        """
        return self._tuned.run(bands, len(self._blocks))

    def encode_window(self, bands: Floats) -> Floats:
        """As `encode`, but for dictation, of up to `WINDOW_FRAMES`."""
        padding = (0, WINDOW_FRAMES - len(bands)), (0, 0)
        padded = np.pad(bands, padding, constant_values=FLOOR)
        return self.published_encoder.run(padded, len(self._blocks))

    def next_logits(self, audio: Floats, prefixes: Sequence[Tokens]) -> Floats:
        """The logits of the token that follows each prefix, (prefixes, vocabulary), in one step.

        The prefixes form a tree, with a row for each node, and a node attends to its ancestors.
        """
        rows: dict[Tokens, int] = {}
        for prefix in prefixes:
            for length in range(1, len(prefix) + 1):
                rows.setdefault(prefix[:length], len(rows))
        mask = np.full((len(rows), len(rows)), -np.inf, np.float32)
        for node, row in rows.items():
            mask[row] = mask[rows.get(node[:-1], row)]
            mask[row, row] = 0
        x = self._embed([node[-1] for node in rows], [len(node) - 1 for node in rows])
        hidden = self._decode(x, audio, self._new_cache(audio, len(rows)), mask)
        return self._logits(hidden[[rows[prefix] for prefix in prefixes]])

    def greedy(self, audio: Floats, language: str) -> Iterator[tuple[int, float]]:
        """The likeliest token at each step, with its probability, up to the end of the text."""
        (end,), tokens = self.tokenize(END_OF_TEXT), self.tokenize(start_text(language))
        cache, done = self._new_cache(audio, MAX_TOKENS), 0
        while (length := done + len(tokens)) <= MAX_TOKENS:
            causal = np.triu(np.full((len(tokens), length), -np.inf, np.float32), done + 1)
            x = self._embed(tokens, range(done, length))
            hidden = self._decode(x, audio, cache[..., :length, :], causal)
            logits = self._logits(hidden[-1:])[0, : end + 1]
            if (token := int(logits.argmax())) == end:
                return
            yield token, 1 / float(np.exp(logits - logits[token]).sum())
            tokens, done = (token,), length

    def _embed(self, tokens: Sequence[int], places: Sequence[int]) -> Floats:
        numbers = np.array(tokens, np.int32)
        rows = self._token_weights(numbers) * self._token_scales[numbers, None]
        return np.ascontiguousarray(rows * self._embedding_scales + self._positions[places])

    @staticmethod
    def _new_cache(audio: Floats, tokens: int) -> Floats:
        return np.empty((*audio.shape[:3], tokens, HEAD_WIDTH), np.float32)

    def _decode(self, x: Floats, audio: Floats, cache: Floats, mask: Floats) -> Floats:
        """Take embedded tokens, (tokens, width), through the blocks.

        `cache` is laid out like `audio`, and its last rows are given these tokens' keys and values.
        `mask`, (tokens, rows of the cache), is added to the scores of self-attention.
        """
        for layers, of_audio, of_text in zip(self._blocks, audio, cache, strict=True):
            self_in, self_out, cross_in, cross_out, feed_forward_in, feed_forward_out = layers
            projected = self_in(x).reshape(len(x), 3, -1, HEAD_WIDTH).transpose(1, 2, 0, 3)
            of_text[:, :, -len(x) :] = projected[1:]
            x += self_out(_attend(projected[0], of_text, mask))
            queries = cross_in(x).reshape(len(x), -1, HEAD_WIDTH).swapaxes(0, 1)
            x += cross_out(_attend(queries, of_audio))
            x += feed_forward_out(feed_forward_in(x))
        return x


class _Encoding:
    """An encoder, and the layer that gives the decoder its keys and values."""

    def __init__(self, encoder: Encoder) -> None:
        self._transformer = Transformer(encoder, len(encoder.attention_in.weights))
        (self._keys_and_values,) = linear_layers(encoder.output, normalized=True)

    def run(self, bands: Floats, decoder_blocks: int) -> Floats:
        padding = (0, -len(bands) % (STRIDE * POOLED_ROWS)), (0, 0)
        hidden = self._transformer.hidden(np.pad(encoder_inputs(bands), padding, "edge"))
        rows = self._keys_and_values(hidden)
        return rows.reshape(len(rows), decoder_blocks, 2, -1, HEAD_WIDTH).transpose(1, 2, 3, 0, 4)


def _output_layer(output: Linears) -> tuple[Layer, Callable[[Ints], NDArray[np.int8]]]:
    """The layer, and what gives its weights for some tokens, (tokens, width), to embed them.

    They are half of the model. `ByteLayer` can give them from its own copy, so it is preferred.
    """
    output = output._replace(weights=np.asarray(output.weights))
    if ByteLayer.can_run(output):
        layer = ByteLayer(output, 0, normalized=True, gelu=False)
        return layer, layer.weights_of
    return linear_layers(output, normalized=True)[0], lambda tokens: output.weights[0].T[tokens]


def _attend(queries: Floats, keys_and_values: Floats, mask: Floats | int = 0) -> Floats:
    """(heads, tokens, HEAD_WIDTH) and (2, heads, rows, HEAD_WIDTH) -> (tokens, width)."""
    keys, values = keys_and_values
    scores = queries @ keys.mT * np.float32(HEAD_WIDTH**-0.5) + mask
    weights = np.exp(scores - scores.max(axis=2, keepdims=True))
    attended: Floats = weights @ values / weights.sum(axis=2, keepdims=True)
    return attended.swapaxes(0, 1).reshape(queries.shape[1], -1)
