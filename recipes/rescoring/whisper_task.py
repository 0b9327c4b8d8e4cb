"""Fine-tuning Whisper on short utterances in noise, with and without a prompt.

The token embeddings stay as published, so words that the training speech lacks are not forgotten.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.rnn import pad_sequence
from transformers import WhisperModel, WhisperTokenizerFast

from overdin.acoustic.encoder import HEAD_WIDTH, positions
from overdin.acoustic.whisper import END_OF_TEXT, Tokens, start_text
from overdin.confidence.rescoring import written
from overdin.languages.registry import find_language
from overdin.training.neural.encoder_module import three_frames
from overdin.training.neural.hogwild import FineTuning
from overdin.training.neural.rounded_linear import RoundedLinear
from recipes.rescoring.examples import Example, ExampleMaker

SOURCE = "openai/whisper-tiny"
TOKENS = 50_368
"""All but the timestamps, rounded up to whole tiles of `ByteLayer`."""

_ENCODER_RATE, _DECODER_RATE = 1e-4, 3e-5
_UNSCORED, _PLAIN, _PROMPTED = range(3)


class TrainableWhisper(nn.Module):
    """The published layers, run on audio of any length. Every product is a linear layer's."""

    def __init__(self) -> None:
        super().__init__()
        model = WhisperModel.from_pretrained(SOURCE)
        self.tokenizer = WhisperTokenizerFast.from_pretrained(SOURCE).backend_tokenizer
        self.encoder, self.decoder = model.encoder, model.decoder
        for module in list(model.modules()):
            for name, layer in module.named_children():
                if isinstance(layer, nn.Linear | nn.Conv1d):
                    setattr(module, name, _as_rounded_linear(layer))
        for table in (module for module in self.modules() if isinstance(module, nn.Embedding)):
            table.requires_grad_(False)

    def tokenize(self, text: str) -> Tokens:
        return tuple(self.tokenizer.encode(text, add_special_tokens=False).ids)

    def encode(self, inputs: Tensor) -> Tensor:
        """(scenes, frames, FINE_BANDS) -> (scenes, frames / 2, width)"""
        x = functional.gelu(self.encoder.conv1(three_frames(inputs, 1)))
        x = functional.gelu(self.encoder.conv2(three_frames(x, 2)))
        x = x + torch.from_numpy(positions(*x.shape[1:]))
        for block in self.encoder.layers:
            x = x + _attention(block.self_attn, block.self_attn_layer_norm(x))
            x = x + block.fc2(functional.gelu(block.fc1(block.final_layer_norm(x))))
        return torch.as_tensor(self.encoder.layer_norm(x))

    def decode(self, audio: Tensor, tokens: Tensor, places: Tensor) -> Tensor:
        """The output layer's inputs, (scenes, tokens, width).

        A row of `tokens` holds several texts. `places` counts from 0 in each of them.
        """
        x = self.decoder.embed_tokens(tokens) + self.decoder.embed_positions.weight[places]
        texts = (places == 0).cumsum(dim=1)
        mask = (texts[:, :, None] == texts[:, None]).tril()[:, None]
        for block in self.decoder.layers:
            x = x + _attention(block.self_attn, block.self_attn_layer_norm(x), mask=mask)
            x = x + _attention(block.encoder_attn, block.encoder_attn_layer_norm(x), audio)
            x = x + block.fc2(functional.gelu(block.fc1(block.final_layer_norm(x))))
        return torch.as_tensor(self.decoder.layer_norm(x))

    def forced(self, batch: Sequence[Example]) -> tuple[Tensor, Tensor, Tensor]:
        """For each token to predict: the output layer's input, the token, and its kind of text."""
        rows = pad_sequence([torch.tensor(self._texts(e)) for e in batch], batch_first=True)
        tokens, places, targets, kinds = rows.unbind(dim=2)
        audio = self.encode(torch.from_numpy(np.stack([example.inputs for example in batch])))
        scored = kinds != _UNSCORED
        return self.decode(audio, tokens, places)[scored], targets[scored], kinds[scored]

    def _texts(self, example: Example) -> list[tuple[int, int, int, int]]:
        """Each token of the plain and the prompted text, its place, the next one, and its kind."""
        language, rows = find_language(example.language), []
        text, prompt = (
            sum(map(self.tokenize, (*written(words, language), ".")), ())
            for words in (example.words, example.prompt)
        )
        start = self.tokenize(start_text(example.language))
        for kind, before, after in (
            (_PLAIN, start, text + self.tokenize(END_OF_TEXT)),
            (_PROMPTED, self.tokenize("<|startofprev|>") + prompt + start, text),
        ):
            tokens = before + after
            for k, token in enumerate(tokens[:-1]):
                rows.append((token, k, tokens[k + 1], kind if k + 1 >= len(before) else _UNSCORED))
        return rows


def whisper_task(whisper: TrainableWhisper, examples: ExampleMaker) -> FineTuning:
    """Minimize the cross-entropy of what was said, whatever the prompt says."""

    def losses(seed: int) -> Iterator[dict[str, Tensor]]:
        for batch in examples.batches(seed):
            hidden, targets, kinds = whisper.forced(batch)
            logits = hidden @ whisper.decoder.embed_tokens.weight[:TOKENS].T
            each = functional.cross_entropy(logits, targets, reduction="none")
            yield {
                "plain": each[kinds == _PLAIN].mean(),
                "prompted": each[kinds == _PROMPTED].mean(),
            }

    groups = [
        ([parameter for parameter in part.parameters() if parameter.requires_grad], rate)
        for part, rate in ((whisper.encoder, _ENCODER_RATE), (whisper.decoder, _DECODER_RATE))
    ]
    return FineTuning("Whisper", whisper, groups, losses)


def _as_rounded_linear(layer: nn.Linear | nn.Conv1d) -> RoundedLinear:
    """A convolution becomes the layer that takes three frames side by side."""
    weight = layer.weight.mT.flatten(1) if isinstance(layer, nn.Conv1d) else layer.weight
    linear = RoundedLinear(*weight.T.shape)
    linear.weight.data = weight.data.contiguous()
    linear.bias.data = torch.zeros(len(weight)) if layer.bias is None else layer.bias.data
    return linear


def _attention(
    layers: nn.Module, x: Tensor, audio: Tensor | None = None, mask: Tensor | None = None
) -> Tensor:
    """Of the rows of `x` to those of `audio`, or to each other."""
    attended = x if audio is None else audio
    queries, keys, values = (
        layers.get_submodule(name)(rows).unflatten(2, (-1, HEAD_WIDTH)).transpose(1, 2)
        for name, rows in (("q_proj", x), ("k_proj", attended), ("v_proj", attended))
    )
    heads = functional.scaled_dot_product_attention(queries, keys, values, mask)
    return torch.as_tensor(layers.get_submodule("out_proj")(heads.transpose(1, 2).flatten(2)))
