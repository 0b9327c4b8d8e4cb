"""Round Whisper tiny to 8 bits, and fit the calibration of rescoring to the shipped model.

    python -m recipes.add_rescoring DATA GATHERED WORK

The folders are as for `train_model.py`. It needs transformers, and downloads Whisper.
"""

import argparse
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from transformers import WhisperModel, WhisperTokenizerFast

from overdin.acoustic.encoder import Encoder, Linears, encoder_inputs, positions
from overdin.acoustic.whisper import Whisper
from overdin.features.bands import FINE_BANK, log_bands
from overdin.model.file import Model, ship
from overdin.training.build import network_labels
from overdin.training.calibration.calibrate import run_trials
from overdin.training.calibration.fit import fit_rescoring
from overdin.training.corpora.clips import load_clips
from overdin.training.corpora.corpus import Utterance, load_audio, read_corpus
from overdin.training.neural.encoder_module import rounded_layer, three_frames
from overdin.training.scenes.mixing import noisy_pair
from overdin.units import Floats
from overdin_clients.display.progress import progress_bars
from recipes.train_model import held_out_material

SOURCE = "openai/whisper-tiny"
_EXAMPLES = 24
_TOKENS = 50_368
"""All but the timestamps, rounded up to whole tiles of `ByteLayer`."""


@torch.no_grad()
def export_whisper(examples: Iterable[tuple[Floats, str]]) -> Whisper:
    """`examples` are English samples and their texts. They show what each layer will be given."""
    model, tokenizer = (
        WhisperModel.from_pretrained(SOURCE),
        WhisperTokenizerFast.from_pretrained(SOURCE),
    )
    tokenizer.set_prefix_tokens("en", "transcribe")
    encoder, decoder = model.encoder, model.decoder
    first, second = _as_linear(encoder.conv1), _as_linear(encoder.conv2)
    output = _linear(decoder.embed_tokens.weight[:_TOKENS], None)
    peaks: dict[nn.Module, Tensor] = {}

    def note_peaks(layer: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        peak = inputs[0].abs().amax(dim=(0, 1))
        peaks[layer] = torch.maximum(peaks.get(layer, peak), peak)

    for layer in (*model.modules(), second):
        if isinstance(layer, nn.Linear):
            layer.register_forward_pre_hook(note_peaks)
    for samples, text in examples:
        x = torch.from_numpy(encoder_inputs(log_bands(samples, FINE_BANK)))[None]
        x = nn.functional.gelu(first(three_frames(x, 1)))
        x = nn.functional.gelu(second(three_frames(x, 2)))
        x += torch.from_numpy(positions(*x.shape[1:]))
        for block in encoder.layers:
            x = block(x, None)
        tokens = torch.tensor([tokenizer.encode(f" {text.capitalize()}.")])
        hidden = decoder(tokens, encoder_hidden_states=encoder.layer_norm(x)).last_hidden_state
        note_peaks(output, (hidden[:, 3:],))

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

    blocks = decoder.layers
    keys_and_values = [getattr(b.encoder_attn, f"{k}_proj") for b in blocks for k in "kv"]
    logits = rounded([(decoder.layer_norm, [output])])
    texts = tokenizer.batch_decode([[token] for token in range(_TOKENS)], skip_special_tokens=True)
    return Whisper(
        encoder=Encoder(
            first_convolution=first.weight.T.numpy().copy(),
            first_bias=first.bias.numpy().copy(),
            second_convolution=rounded([(None, [second])]),
            output=rounded([(encoder.layer_norm, keys_and_values)]),
            log_priors=np.zeros(len(keys_and_values) * len(first.bias), np.float32),
            **shared_layers(encoder.layers),
        ),
        cross_attention_in=rounded(
            (b.encoder_attn_layer_norm, [b.encoder_attn.q_proj]) for b in blocks
        ),
        cross_attention_out=rounded((None, [b.encoder_attn.out_proj]) for b in blocks),
        output=logits,
        embedding_scales=logits.input_scales[0] / decoder.layer_norm.weight.numpy(),
        positions=decoder.embed_positions.weight.numpy().copy(),
        non_words=np.flatnonzero([not _is_word(text) for text in texts]).astype(np.int32),
        tokenizer=np.frombuffer(tokenizer.backend_tokenizer.to_str().encode(), np.uint8),
        **shared_layers(blocks),
    )


def _is_word(text: str) -> bool:
    """A token may hold part of a character, which decodes as U+FFFD."""
    return bool(re.search(r"[^\W_]|\ufffd", text)) and not re.search(r"\d", text)


def _linear(weight: Tensor, bias: Tensor | None) -> nn.Linear:
    layer = nn.Linear(*weight.T.shape)
    layer.weight.data = weight.data
    layer.bias.data = torch.zeros(len(weight)) if bias is None else bias.data
    return layer


def _as_linear(convolution: nn.Conv1d) -> nn.Linear:
    """The layer that takes three frames side by side."""
    return _linear(convolution.weight.mT.flatten(1), convolution.bias)


def _side_by_side(layers: list[nn.Linear]) -> nn.Linear:
    biased = [_linear(layer.weight, layer.bias) for layer in layers]
    return _linear(torch.cat([b.weight for b in biased]), torch.cat([b.bias for b in biased]))


def _noisy_examples(
    speech: Sequence[Utterance], noises: Sequence[Floats]
) -> Iterator[tuple[Floats, str]]:
    sentences = [u for u in speech if u.text and u.fields["corpus"] == "commonvoice"][::5]
    rng = np.random.default_rng(0)
    for k, samples in load_audio(sentences[:_EXAMPLES]):
        noise, snr = noises[k % len(noises)], (40, 15, 5)[k % 3]
        yield noisy_pair(samples, noise, snr, rng, 0.3)[1], sentences[k].text


def _is_english(utterance: Utterance) -> bool:
    return "phones" not in utterance.fields


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "data", "gathered", "work":
        parser.add_argument(name, type=Path)
    parser.add_argument("--trials", type=int, default=2400)
    parser.add_argument("--keep-whisper", action="store_true", help="fit the calibration alone")
    parser.add_argument("--out", type=Path, help="a file to write, instead of the package's own")
    args, model = parser.parse_args(), Model.load()
    assert model.second_pass and model.second_pass.calibration
    held_out = held_out_material(args.data, args.gathered)
    speech = [*filter(_is_english, held_out.utterances)]
    second = model.second_pass
    if not args.keep_whisper:
        second = second._replace(whisper=export_whisper(_noisy_examples(speech, held_out.noises)))
    calibration, model = model.second_pass.calibration, model._replace(second_pass=second)

    # Held-out speech has few voices. These corpora have many, each heard seldom in training.
    training = filter(_is_english, read_corpus(args.gathered / "train.jsonl"))
    voices = [u for u in training if u.fields["corpus"] in ("commonvoice", "speechocean762")]
    outcomes = []
    with progress_bars() as progress:
        for name, utterances, share in ("held-out", speech, 0.6), ("voices", voices[::8], 0.4):
            (work := args.work / f"rescoring-{name}").mkdir(parents=True, exist_ok=True)
            clips = load_clips(utterances, work, progress)
            labels = network_labels(clips, model, work / "labels.npz", progress)
            trials = round(share * args.trials)
            outcomes += run_trials(model, clips, labels, held_out, trials, progress)[0].both_passes
    if not (rescoring := fit_rescoring(outcomes, calibration)):
        parser.error("too few trials")
    model = model._replace(second_pass=second._replace(rescoring=rescoring))
    if args.out:
        model.save(args.out)
    else:
        print("Changed:", *ship(model))


if __name__ == "__main__":
    main()
