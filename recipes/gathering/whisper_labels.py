"""Model-labelling untranscribed speech with Whisper small.

Whisper takes as long over one clip as over thirty seconds, so clips are trimmed and joined into
windows. Forced alignment with our first pass then finds which of a window's words belong to which
clip, and drops the labels that it disagrees with.
"""

import json
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overdin.audio.files import read_audio
from overdin.audio.resample import resample
from overdin.errors import GrammarError
from overdin.model import Model
from overdin.training.corpora.corpus import parse_transcript
from overdin.training.labels import NO_WORD, align_scores, english_transcript, frame_scores
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

TEACHER = "openai/whisper-small"
_WINDOW_SAMPLES = 30 * SAMPLE_RATE
_MARGIN_FRAMES = 18
_WINDOWS_AT_ONCE = 6
_MOST_TOKENS = 140

_WORST_FIT_NATS = 1.3
"""The most by which a clip's words may fall short of the likeliest states, in nats a frame."""


class TrimmedClip(NamedTuple):
    """A clip without the silence at its ends, in samples at 16 kHz."""

    audio: str
    start: int
    stop: int


class Window(NamedTuple):
    """Clips that were transcribed together, and Whisper's text for them all."""

    spans: list[TrimmedClip]
    text: str


def samples_of(span: TrimmedClip) -> Floats:
    """A clip's samples at 16 kHz and a common level."""
    return _levelled(resample(*read_audio(span.audio), SAMPLE_RATE)[span.start : span.stop])


def read_windows(work: Path) -> list[Window]:
    """The windows that `transcribe` has left in `work`."""
    lines = (line for path in sorted(work.glob("windows*.jsonl")) for line in path.open())
    return [
        Window([TrimmedClip(*span) for span in spans], text)
        for spans, text in map(json.loads, lines)
    ]


def transcribe(clips: Sequence[Path], work: Path, threads: int) -> None:
    """Add the clips that `work` does not hold yet. It can be interrupted at any time."""
    from ctranslate2 import StorageView
    from ctranslate2.converters import TransformersConverter
    from ctranslate2.models import Whisper
    from transformers import WhisperFeatureExtractor, WhisperTokenizer

    done = {span.audio for window in read_windows(work) for span in window.spans}
    if not (folder := work / "whisper-small").exists():
        TransformersConverter(TEACHER).convert(str(folder), quantization="int8")
    whisper = Whisper(str(folder), compute_type="int8", intra_threads=threads)
    tokenizer, log_mel = (
        k.from_pretrained(TEACHER) for k in (WhisperTokenizer, WhisperFeatureExtractor)
    )
    prompt = ["<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>"]
    # Numerals do not say how they were read, so Whisper is made to spell them.
    numerals = [k for token, k in tokenizer.get_vocab().items() if token.lstrip("Ġ").isdecimal()]
    windows = _joined(path for path in clips if str(path) not in done)
    while batch := list(islice(windows, _WINDOWS_AT_ONCE)):
        features = log_mel([samples for _, samples in batch], sampling_rate=SAMPLE_RATE)
        results = whisper.generate(
            StorageView.from_array(np.ascontiguousarray(features.input_features)),
            [prompt] * len(batch),
            beam_size=1,
            max_length=2 * _MOST_TOKENS,
            suppress_tokens=[-1, *numerals],
        )
        with (work / "windows.jsonl").open("a") as file:
            for (spans, _), result in zip(batch, results, strict=True):
                print(json.dumps([spans, tokenizer.decode(result.sequences_ids[0])]), file=file)


def _joined(paths: Iterator[Path]) -> Iterator[tuple[list[TrimmedClip], Floats]]:
    spans: list[TrimmedClip] = []
    parts: list[Floats] = []
    for path in paths:
        samples = resample(*read_audio(path), SAMPLE_RATE)
        start, stop = _spoken(samples)
        if parts and sum(map(len, parts)) + stop - start > _WINDOW_SAMPLES:
            yield spans, np.concatenate(parts)
            spans, parts = [], []
        spans.append(TrimmedClip(str(path), start, stop))
        parts.append(_levelled(samples[start:stop]))
    if parts:
        yield spans, np.concatenate(parts)


def _spoken(samples: Floats) -> tuple[int, int]:
    frames = samples[: len(samples) // FRAME_SAMPLES * FRAME_SAMPLES].reshape(-1, FRAME_SAMPLES)
    # The median passes over the click of the button that starts and stops a recording.
    power = np.median(np.lib.stride_tricks.sliding_window_view(frames.var(axis=1), 11), axis=1)
    loud = np.flatnonzero(power >= np.quantile(power, 0.95) / 200) + 5
    first, last = max(0, loud[0] - _MARGIN_FRAMES), min(len(frames), loud[-1] + _MARGIN_FRAMES)
    return int(first) * FRAME_SAMPLES, int(last) * FRAME_SAMPLES


def _levelled(samples: Floats) -> Floats:
    return np.asarray(samples * (0.05 / (samples.std() + 1e-6)), np.float32)


def agreed_labels(window: Window, model: Model) -> Iterator[tuple[TrimmedClip, str]]:
    """Each clip whose share of the window's words fits it, with those words."""
    assert model.state_network
    try:
        words = parse_transcript(window.text, "en").split()
    except GrammarError:
        return
    parts = [frame_scores(samples_of(span), model, model.state_network) for span in window.spans]
    scores = np.concatenate(parts)
    found = align_scores(english_transcript(words), scores, model.hmms)
    if not found:
        return
    shortfalls = scores.max(axis=1) - scores[np.arange(len(scores)), found.states(model.hmms.tying)]
    start = 0
    for span in window.spans:
        stop = start + (span.stop - span.start) // FRAME_SAMPLES
        indices = set(found.words[start:stop].tolist()) - {NO_WORD}
        is_whole = indices.isdisjoint([*found.words[:start][-1:], *found.words[stop:][:1]])
        if indices and is_whole and shortfalls[start:stop].mean() < _WORST_FIT_NATS:
            yield span, " ".join(words[min(indices) : max(indices) + 1])
        start = stop
