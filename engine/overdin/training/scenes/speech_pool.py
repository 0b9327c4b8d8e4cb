"""Labelled clean speech, cut from a corpus and put together afresh."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from overdin.acoustic.hmm import SILENCE_STATE, state_phones
from overdin.errors import CorpusError
from overdin.languages.phones import parse_phones
from overdin.training.corpora.clips import Clip
from overdin.training.labels import NO_WORD, Labels
from overdin.training.scenes.isolated_words import Hesitations, as_said_alone
from overdin.units import FRAME_SAMPLES, Floats, Ints

_FADE = np.linspace(0, 1, 80, dtype=np.float32)
_HIGH_FRICATIVES = parse_phones("S Z F TH")
_SHORTEST_WORD_FRAMES = 20
_TYPICAL_FRAMES = 300
_SAID_ALONE_SHARE = 0.3
_STYLES = {"running": 0.43, "words": 0.33, "answer": 0.1, "favoured": 0.11, "nobody": 0.03}
"""An answer is one word, with nothing else in its scene."""

_PHRASE_STYLES = {"running": 0.42, "spliced": 0.25, "words": 0.25, "answer": 0.08}
_MAX_SPLICED_WORDS = 3
_MAX_MISFITS = 4
"""A phrase ends after so many pieces that were too long for the rest of its scene."""

_HOPELESS_MISFITS = 1000

_HESITATION_SHARE = 0.06
"""The share of the words that are said one by one which are "uh" or "um"."""

_KEPT_SILENCE_FRAMES = 20
"""Frames at each end of a clip. Some corpora have seconds of it, which teach little."""


class _Piece(NamedTuple):
    clip: int
    start: int
    stop: int


class _WeightedPieces:
    """Pieces to draw from, by weight."""

    def __init__(self, pieces: Sequence[_Piece], weights: Sequence[float]) -> None:
        self.pieces = pieces
        self._thresholds = np.cumsum(weights)

    def draw(self, rng: np.random.Generator) -> _Piece:
        place = np.searchsorted(self._thresholds, rng.random() * self._thresholds[-1])
        return self.pieces[int(place)]


class SpeechPool:
    """Draws running speech, or words cut out of it and said one by one as in commands.

    `favoured` words, such as the digits, are drawn often and all equally often. With the English
    states' `tying`, there are hesitations too, and `is_high_fricative` marks the high fricatives.
    """

    def __init__(
        self,
        clips: Sequence[Clip],
        labels: Labels,
        favoured: Collection[str] = (),
        tying: NDArray[np.int16] | None = None,
    ) -> None:
        self._hesitations = None if tying is None else Hesitations(clips, labels, tying)
        self.is_high_fricative = np.zeros(labels.states.max(initial=0) + 1, bool)
        if tying is not None:
            self.is_high_fricative = np.isin(state_phones(tying), _HIGH_FRICATIVES)
        self._clips, self._labels = clips, labels
        whole, words = [], []
        by_word = defaultdict(list)
        for index, clip in enumerate(clips):
            word_of_frame = labels.of_clip(index)[1]
            if not len(word_of_frame):
                continue
            first, last = _spoken_span(word_of_frame)
            weight = clip.weight * max(1, (last - first) / _TYPICAL_FRAMES)
            whole.append((_Piece(index, first, last), weight))
            for position, start, stop, pauses in _word_spans(word_of_frame):
                # Slow words beside pauses sound the most like words said alone.
                weight = min(stop - start, 50) ** 2 * 3**pauses * clip.weight**0.5
                if clip.words[position] in favoured:
                    by_word[clip.words[position]].append((_Piece(index, start, stop), weight))
                elif len(clip.words) > 1:
                    words.append((_Piece(index, start, stop), weight))
        self._whole = _WeightedPieces(*zip(*whole, strict=True))
        self._words = _WeightedPieces(*zip(*words, strict=True)) if words else self._whole
        self._favoured = [_varied_pool(clips, pairs) for pairs in by_word.values()]

    def draw(
        self, frames: int, rng: np.random.Generator, *, running: bool = False
    ) -> tuple[Floats, Ints]:
        """Draw `frames` frames of speech and pauses: the samples, and each frame's state."""
        samples = np.zeros(frames * FRAME_SAMPLES, np.float32)
        states = np.full(frames, SILENCE_STATE, np.int32)
        style = "running" if running else rng.choice(list(_STYLES), p=list(_STYLES.values()))
        longest_gap = rng.choice([12, 30, 80])
        no_lead_in = rng.random() < 0.2
        position = 0 if no_lead_in else int(rng.integers(5, min(70, frames // 3)))
        if style == "answer":
            position = int(rng.integers(max(1, frames - 70)))
        while style != "nobody" and position < frames - _SHORTEST_WORD_FRAMES:
            if style != "running" and self._hesitations and rng.random() < _HESITATION_SHARE:
                sound, labels = self._hesitations.draw(rng)
            else:
                sound, labels = self._piece(style, frames - position, not position, rng)
            labels = labels[: frames - position]
            sound = sound[: len(labels) * FRAME_SAMPLES]
            place = slice(position * FRAME_SAMPLES, position * FRAME_SAMPLES + len(sound))
            samples[place] = _levelled(sound, labels) * np.exp(rng.normal(0, 0.25))
            states[position : position + len(labels)] = labels
            position += (
                frames if style == "answer" else len(labels) + int(rng.integers(1, longest_gap))
            )
        return samples, states

    def draw_phrase(
        self, frames: int, rng: np.random.Generator
    ) -> tuple[Floats, Ints, list[tuple[int, int]]]:
        """As `draw`, but of whole words, at least one. Gives the clip and the place of each too."""
        samples = np.zeros(frames * FRAME_SAMPLES, np.float32)
        states = np.full(frames, SILENCE_STATE, np.int32)
        style = rng.choice(list(_PHRASE_STYLES), p=list(_PHRASE_STYLES.values()))
        position, end = rng.integers(2, min(42, frames // 4), size=2) * [1, -1] + [0, frames]
        words, misfits, spliced = list[tuple[int, int]](), 0, self._whole.draw(rng).clip
        while not words or (style in ("spliced", "words") and misfits < _MAX_MISFITS):
            if style in ("words", "answer") or misfits >= _MAX_MISFITS:
                clip, start, stop = (self._whole if rng.random() < 0.1 else self._words).draw(rng)
            else:
                clip = spliced if style == "spliced" else self._whole.draw(rng).clip
                clip, start, stop = self._run(clip, end - position, style == "spliced", rng)
            labels, word_of_frame = (rows[start:stop] for rows in self._labels.of_clip(clip))
            said = np.setdiff1d(word_of_frame, NO_WORD).tolist()
            sound = self._clips[clip].samples(start * FRAME_SAMPLES, stop * FRAME_SAMPLES)
            if len(said) == 1 < len(self._clips[clip].words) and rng.random() < 0.6:
                sound, labels = as_said_alone(sound, labels, rng)
            room = end - position if words else frames
            if not said or not _SHORTEST_WORD_FRAMES <= len(labels) <= room:
                misfits += 1
                if misfits > _HOPELESS_MISFITS:
                    raise CorpusError(f"no word of the speech fits in {frames} frames")
                continue
            position = min(position, frames - len(labels))
            samples[position * FRAME_SAMPLES :][: len(sound)] = _levelled(sound, labels)
            states[position : position + len(labels)] = labels
            words += [(clip, place) for place in said]
            position += len(labels) + rng.integers(1, 14)
        return samples, states, words

    def practice(self, least: float) -> dict[str, float]:
        """The share of drawn speech that each word makes up, for those with more than `least`.

        Only words said with a pause beside them count, as they are in commands.
        """
        rng, frames = np.random.default_rng(0), Counter[str]()
        for style in rng.choice(list(_STYLES), 20_000, p=list(_STYLES.values())):
            clip, start, stop = self._pool(style, rng).draw(rng)
            word_of_frame = self._labels.of_clip(clip)[1][start:stop]
            # Short pieces are drawn several to a scene.
            draws = max(1, _TYPICAL_FRAMES // (stop - start + _SHORTEST_WORD_FRAMES))
            for position, first, last, pauses in _word_spans(word_of_frame[:_TYPICAL_FRAMES]):
                frames[self._clips[clip].words[position]] += (last - first) * draws * (pauses > 0)
        total = frames.total()
        return {word: round(n / total, 5) for word, n in frames.items() if n > least * total}

    def draw_voice(self, size: int, rng: np.random.Generator) -> Floats:
        """One unlabelled voice of `size` samples, for babble or a bystander."""
        clip, start, stop = self._whole.draw(rng)
        sound = self._clips[clip].pcm[start * FRAME_SAMPLES : stop * FRAME_SAMPLES]
        sound = np.resize(np.roll(sound, rng.integers(len(sound))), size).astype(np.float32)
        return np.asarray(sound / (sound.std() + 1))

    def _piece(
        self, style: str, room: int, is_abrupt: bool, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """Samples and states. Those beyond `room` frames will be cut off."""
        clip, start, stop = self._pool(style, rng).draw(rng)
        if style == "running" and stop - start > room:
            start = self._word_start(clip, start, stop - room, rng)
        states = self._labels.of_clip(clip)[0]
        if is_abrupt:
            # As when a button or a wake word opens the stream, a little late at times.
            onset = int(np.argmax(states[start:stop] != SILENCE_STATE))
            start = min(start + onset + int(rng.integers(4)), max(start, stop - 2))
        stop = min(stop, start + room + _SHORTEST_WORD_FRAMES)
        sound = self._clips[clip].samples(start * FRAME_SAMPLES, stop * FRAME_SAMPLES)
        if style != "running" and len(self._clips[clip].words) > 1 and rng.random() < 0.75:
            return as_said_alone(sound, states[start:stop], rng)
        return sound, states[start:stop]

    def _run(self, clip: int, room: int, is_short: bool, rng: np.random.Generator) -> _Piece:
        """Consecutive words, as many as fit in `room` frames, and at least one."""
        word_of_frame = self._labels.of_clip(clip)[1]
        edges = np.flatnonzero(np.diff(word_of_frame, prepend=NO_WORD, append=NO_WORD))
        is_word = word_of_frame[edges[:-1]] != NO_WORD
        if not is_word.any():
            return _Piece(clip, 0, 0)
        starts, stops = edges[:-1][is_word], edges[1:][is_word]
        choices = len(starts) if is_short else 1 + np.count_nonzero(starts < stops[-1] - room)
        first = int(rng.integers(min(choices, len(starts))))
        count = max(1, int(np.sum(stops[first:] <= starts[first] + room)))
        if is_short:
            count = min(count, int(rng.integers(_MAX_SPLICED_WORDS)) + 1)
        return _Piece(clip, int(starts[first]), int(stops[first + count - 1]))

    def _pool(self, style: str, rng: np.random.Generator) -> _WeightedPieces:
        if style == "favoured" and self._favoured:
            return self._favoured[rng.integers(len(self._favoured))]
        return self._whole if style == "running" else self._words

    def _word_start(self, clip: int, earliest: int, latest: int, rng: np.random.Generator) -> int:
        word_of_frame = self._labels.of_clip(clip)[1][earliest : latest + 1]
        return earliest + int(rng.choice(np.flatnonzero(np.diff(word_of_frame, prepend=-2))))


def _varied_pool(clips: Sequence[Clip], pairs: Sequence[tuple[_Piece, float]]) -> _WeightedPieces:
    """One word's recordings, weighted so that neither a speaker nor a way of recording marks it."""
    pieces = [piece for piece, _ in pairs]
    speakers = [clips[piece.clip].speaker for piece in pieces]
    turns = Counter(speakers)
    weights = np.sqrt([w / turns[who] for (_, w), who in zip(pairs, speakers, strict=True)])
    alone = np.array([len(clips[piece.clip].words) == 1 for piece in pieces])
    for group, share in (alone, _SAID_ALONE_SHARE), (~alone, 1 - _SAID_ALONE_SHARE):
        weights[group] = share * weights[group] / weights[group].sum()
    return _WeightedPieces(pieces, weights.tolist())


def _spoken_span(word_of_frame: Ints) -> tuple[int, int]:
    spoken = np.flatnonzero(word_of_frame != NO_WORD)
    if not len(spoken):
        return 0, len(word_of_frame)
    first, last = int(spoken[0]) - _KEPT_SILENCE_FRAMES, int(spoken[-1]) + _KEPT_SILENCE_FRAMES
    return max(first, 0), min(last, len(word_of_frame))


def _word_spans(word_of_frame: Ints) -> list[tuple[int, int, int, int]]:
    """Each word's index, frames, and the number of pauses beside it. It keeps a little of those."""
    edges = [*np.flatnonzero(np.diff(word_of_frame, prepend=-2)).tolist(), len(word_of_frame)]
    words = [NO_WORD, *word_of_frame[edges[:-1]].tolist(), NO_WORD]
    spans = []
    for k, (start, stop) in enumerate(pairwise(edges)):
        before, word, after = words[k : k + 3]
        if word != NO_WORD and stop - start >= _SHORTEST_WORD_FRAMES:
            lead = min(2, start - edges[k - 1]) if before == NO_WORD and start else 0
            tail = min(4, edges[k + 2] - stop) if after == NO_WORD and stop < edges[-1] else 0
            spans.append(
                (word, start - lead, stop + tail, (before == NO_WORD) + (after == NO_WORD))
            )
    return spans


def _levelled(sound: Floats, states: Ints) -> Floats:
    """Faded at both ends, with unit power while someone speaks."""
    sound[: len(_FADE)] *= _FADE
    sound[-len(_FADE) :] *= _FADE[::-1]
    speaking = np.count_nonzero(states != SILENCE_STATE) * FRAME_SAMPLES
    if speaking < len(sound) / 10:
        return sound
    return sound / np.float32(np.sqrt(sound @ sound / speaking) + 1e-9)
