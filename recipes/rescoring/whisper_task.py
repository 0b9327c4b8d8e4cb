"""Fine-tuning Whisper on short utterances in noise.

The token embeddings stay as published, so words that the training speech lacks are not forgotten.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.rnn import pad_sequence
from transformers import WhisperModel, WhisperTokenizerFast

from overdin.acoustic.whisper import END_OF_TEXT, start_text
from overdin.confidence.rescoring import written
from overdin.languages.registry import find_language
from overdin.training.neural.encoder_module import TrainableEncoder
from overdin.training.neural.hogwild import FineTuning
from recipes.rescoring.examples import Example, ExampleMaker

SOURCE = "openai/whisper-tiny"
TOKENS = 50_368
"""All but the timestamps, rounded up to whole tiles of `ByteLayer`."""

_ENCODER_RATE, _DECODER_RATE = 1e-4, 3e-5
_START_TOKENS = 4
"""So many ask for a transcript, and are not predicted."""


class TrainableWhisper(nn.Module):
    """The published layers, run on audio of any length."""

    def __init__(self) -> None:
        super().__init__()
        self.tokenizer = WhisperTokenizerFast.from_pretrained(SOURCE).backend_tokenizer
        self.decoder = WhisperModel.from_pretrained(SOURCE).decoder
        for table in self.decoder.embed_tokens, self.decoder.embed_positions:
            table.requires_grad_(False)
        # The export makes the encoder's output layer give each block's keys and values.
        outputs = 2 * len(self.decoder.layers) * self.decoder.embed_tokens.embedding_dim
        self.encoder = TrainableEncoder.from_whisper(SOURCE, np.zeros(outputs, np.float32))
        self.encoder.output.requires_grad_(False)
        self.encoder.full_rate_blocks = len(self.encoder.blocks)

    def forced(self, batch: Sequence[Example]) -> tuple[Tensor, Tensor]:
        """For each token to predict: the output layer's input, (tokens, width), and the token."""
        texts = [torch.tensor(self._tokens(example)) for example in batch]
        tokens = pad_sequence(texts, batch_first=True, padding_value=-1)
        audio = self.encoder.hidden(inputs_of(batch))
        hidden = self.decoder(
            tokens[:, :-1].clamp(min=0), encoder_hidden_states=audio, use_cache=False
        ).last_hidden_state
        targets = tokens[:, _START_TOKENS:]
        return hidden[:, _START_TOKENS - 1 :][targets >= 0], targets[targets >= 0]

    def _tokens(self, example: Example) -> list[int]:
        words = written(example.words, find_language(example.language))
        pieces = start_text(example.language), *words, ".", END_OF_TEXT
        encoded = self.tokenizer.encode_batch(pieces, add_special_tokens=False)
        return [token for piece in encoded for token in piece.ids]


def inputs_of(batch: Sequence[Example]) -> Tensor:
    """(scenes, frames, FINE_BANDS)"""
    return torch.from_numpy(np.stack([example.inputs for example in batch]))


def whisper_task(whisper: TrainableWhisper, examples: ExampleMaker) -> FineTuning:
    """Minimize the cross-entropy of what was said."""

    def losses(seed: int) -> Iterator[dict[str, Tensor]]:
        for batch in examples.batches(seed):
            hidden, targets = whisper.forced(batch)
            logits = hidden @ whisper.decoder.embed_tokens.weight[:TOKENS].T
            yield {"cross-entropy": functional.cross_entropy(logits, targets)}

    groups = [
        ([parameter for parameter in part.parameters() if parameter.requires_grad], rate)
        for part, rate in ((whisper.encoder, _ENCODER_RATE), (whisper.decoder, _DECODER_RATE))
    ]
    return FineTuning("Whisper", whisper, groups, losses)
