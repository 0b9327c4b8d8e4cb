"""Trials for calibration: held-out speech in noise, against grammars that hold it or do not."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from overdin.audio.resample import resample
from overdin.errors import CorpusError
from overdin.grammar.grammar import Grammar
from overdin.settings import Settings
from overdin.training.calibration.trial_grammars import TrialGrammars, TrialWords, Words
from overdin.training.corpora.clips import Clip
from overdin.training.labels import Labels
from overdin.training.scenes.channels import draw_denoiser, room
from overdin.training.scenes.mixing import noisy_pair
from overdin.training.scenes.noises import alarm, call_tones, music, random_segment
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats, Ints

_SHARES_OF_TRIALS = {"phrase": 0.64, "broken off": 0.12, "talk": 0.18, "noise": 0.06}
_TALK_SAMPLES = 4 * SAMPLE_RATE
_MAX_PHRASE_WORDS = 12
_CLEAR_PHONES = 7
"""Fewer, cut out of running speech, cannot be made out even by people."""

SPOTTING = ("spot", "decoy", "spot broken off")
"""The kinds of question that ask for a phrase inside the speech."""


class Question(NamedTuple):
    """A grammar to decode a trial's audio with."""

    kind: str
    grammar: Grammar
    answer: Words
    """Empty if nothing should be heard."""
    courtesies: Words = Settings().courtesies
    part: tuple[float, float] = 0, 1
    """Where in the speech a phrase is looked for, as shares of its length."""


class Trial(NamedTuple):
    """Some audio, which is scored once for all its questions."""

    samples: Floats
    questions: list[Question]
    said: Words = ()


class TrialMaker:
    """For the clips of one language. Those with no words serve as talk that is in no grammar."""

    def __init__(
        self,
        clips: Sequence[Clip],
        labels: Labels,
        words: TrialWords,
        audio: "TrialAudio",
        rng: np.random.Generator,
    ) -> None:
        self._clips, self._labels, self._words = clips, labels, words
        self._audio, self._rng = audio, rng
        self._spoken = [
            k for k, clip in enumerate(clips) if clip.words and len(labels.of_clip(k)[1])
        ]
        if not self._spoken:
            raise CorpusError("none of the held-out speech fits its transcript, so none calibrates")
        sentences = [words.of_clip(clips[k]) for k in self._spoken]
        self.grammars = TrialGrammars(sentences, words, rng)
        self._talk = [clip for clip in clips if len(clip.words) != 1] or clips
        self._single_words: defaultdict[str, list[Clip]] = defaultdict(list)
        for clip in clips:
            if len(clip.words) == 1:
                self._single_words[clip.speaker].append(clip)

    def draw(self) -> Trial:
        makers = self._phrase, self._broken_off, self._other_talk, self._noise_alone
        return makers[self._rng.choice(len(makers), p=list(_SHARES_OF_TRIALS.values()))]()

    def _phrase(self) -> Trial:
        rng, index = self._rng, self._spoken[int(self._rng.integers(len(self._spoken)))]
        clip = self._clips[index]
        if len(clip.words) == 1:
            (speech, words), is_clear = self._said_alone(clip), True
        else:
            # Commands are mostly short.
            speech, words, _ = self._cut(index, int(_MAX_PHRASE_WORDS ** rng.random() + 0.5))
            is_clear = len(words) == len(clip.words) or self._words.phones(words) >= _CLEAR_PHONES
        bystander = self._some_talk()[0] if rng.random() < 0.06 else None
        questions = [*self._absent(words), *(self._present(words) if is_clear else ())]
        return Trial(self._audio.in_noise(speech, bystander), questions, words)

    def _broken_off(self) -> Trial:
        """The first half of a phrase, or a little more."""
        index = self._spoken[int(self._rng.integers(len(self._spoken)))]
        for _ in range(50):
            speech, words, states = self._cut(index, int(self._rng.integers(1, 4)))
            if self._words.phones(words) >= _CLEAR_PHONES - 1:
                break
            index = self._spoken[int(self._rng.integers(len(self._spoken)))]
        changes = np.flatnonzero(np.diff(states, append=-1))
        speech = speech[: changes[int(len(changes) * self._rng.uniform(0.4, 0.7))] * FRAME_SAMPLES]
        speech[-FRAME_SAMPLES:] *= np.linspace(1, 0, len(speech[-FRAME_SAMPLES:]))
        grammar = self.grammars.phrases([words], words, most=8)
        questions = [Question(kind, grammar, ()) for kind in ("broken off", "spot broken off")]
        return Trial(self._audio.in_noise(speech), questions)

    def _other_talk(self) -> Trial:
        speech, said = self._some_talk()
        # Over all of it, the clearest words would always hide the false matches in mumbled ones.
        parts = (0, 1), (0, 1), (0, 0.35), (0.2, 0.55), (0.45, 0.8), (0.65, 1)
        questions = [Question("decoy", self.grammars.decoys(), (), part=part) for part in parts]
        if self._is_english:
            # A long sentence now and then holds something much like a listed phrase.
            lists = (self.grammars.phrases([], said) for _ in range(3))
            questions += [
                Question("talk", grammar, ()) for grammar in (*lists, self.grammars.large_list)
            ]
        return Trial(self._audio.in_noise(speech), questions, said)

    def _noise_alone(self) -> Trial:
        grammars = self.grammars
        asked = [grammars.words(), grammars.loop()] + [grammars.digits] * self._is_english
        questions = [Question("noise", grammar, ()) for grammar in asked]
        return Trial(
            self._audio.noise_alone(), [*questions, Question("decoy", grammars.decoys(), ())]
        )

    @property
    def _is_english(self) -> bool:
        return not self._words.language.has_shared_phones

    def _some_talk(self) -> tuple[Floats, Words]:
        clip = self._talk[int(self._rng.integers(len(self._talk)))]
        start = int(self._rng.integers(max(1, len(clip.pcm) - _TALK_SAMPLES)))
        return clip.samples(start, start + _TALK_SAMPLES), self._words.of_clip(clip)

    def _said_alone(self, clip: Clip) -> tuple[Floats, Words]:
        """One word, a string of its speaker's words, or a short phrase of anyone's."""
        rng, clips, others = self._rng, [clip], self._single_words[clip.speaker]
        if len(others) > 10 and rng.random() < 0.6:
            clips = [others[i] for i in rng.integers(len(others), size=rng.integers(2, 7))]
        elif rng.random() < 0.25:
            speakers = list(self._single_words.values())
            drawn = (speakers[i] for i in rng.integers(len(speakers), size=rng.integers(1, 3)))
            clips += [theirs[rng.integers(len(theirs))] for theirs in drawn]
        gaps = rng.integers(SAMPLE_RATE // 4, size=len(clips))
        parts = [np.pad(one.samples(), (0, gap)) for one, gap in zip(clips, gaps, strict=True)]
        return np.concatenate(parts), sum(map(self._words.of_clip, clips), ())

    def _cut(self, index: int, count: int) -> tuple[Floats, Words, Ints]:
        """A few words of a sentence, most often from one of its ends, and their frames' states."""
        rng, clip = self._rng, self._clips[index]
        states, word_of_frame = self._labels.of_clip(index)
        count = min(count, len(clip.words))
        spare = len(clip.words) - count
        first = int(rng.choice([0, spare, int(rng.integers(spare + 1))]))
        frames = np.flatnonzero((word_of_frame >= first) & (word_of_frame < first + count))
        start = max(0, frames[0] - (5 if first == 0 else 0))
        stop = frames[-1] + (10 if first == spare else 1)
        samples = clip.samples(start * FRAME_SAMPLES, stop * FRAME_SAMPLES)
        return samples, self._words.of_clip(clip)[first : first + count], states[start:stop]

    def _absent(self, words: Words) -> Iterator[Question]:
        grammars = self.grammars
        yield Question("words", grammars.words(avoiding=words), ())
        yield Question("list", grammars.phrases([], words), ())
        if self._is_english and not set(words) & set(grammars.digits.words):
            yield Question("digits", grammars.digits, ())
        if self._rng.random() < 0.25 and not grammars.large_list.accepts(words):
            yield Question("large", grammars.large_list, ())

    def _present(self, words: Words) -> Iterator[Question]:
        grammars, rng, phones = self.grammars, self._rng, self._words.phones
        if self._is_english and grammars.digits.accepts(words):
            yield Question("digits", grammars.digits, words)
        if len(words) == 1:
            yield from (Question("words", grammars.words(words), words) for _ in range(2))
            yield Question("words", grammars.words(avoiding=words), ())
        else:
            near_misses = [grammars.near_miss(words) for _ in range(4)]
            yield Question("list", grammars.phrases([words], ()), words)
            yield Question("list", grammars.phrases([words, *near_misses], (), most=8), words)
            for changed in near_misses[:2]:
                yield Question("near miss", grammars.phrases([changed], words, most=8), ())
            # Few recordings say "please", so any word that is as long stands in for it.
            place = int(rng.choice([0, len(words) - 1]))
            rest = words[:place] + words[place + 1 :]
            if self._is_english and _CLEAR_PHONES <= phones(rest) < phones(words) - 2:
                yield Question("filler", grammars.phrases([rest], words), rest, (words[place],))
            kept = int(rng.integers(1, len(words)))
            if phones(words[kept:]) > 3:
                yield Question("cut short", grammars.phrases([words[:kept]], words, most=8), ())
            tail = words[int(rng.choice([1, 1, 2])) :]
            if phones(tail) >= _CLEAR_PHONES - 1 and phones(words) - phones(tail) > 2:
                yield Question("preceded", grammars.phrases([tail], words, most=8), ())
        yield Question("loop", grammars.loop(words), words)
        for first in {0, int(rng.integers(len(words)))}:
            inner = words[first:][: int(rng.integers(1, 5))]
            if inner == words or phones(inner) >= _CLEAR_PHONES - 1:
                yield Question("spot", grammars.phrases([inner], words, most=8), inner)
                if len(inner) > 1:
                    near_miss = grammars.near_miss(inner)
                    yield Question("spot", grammars.phrases([near_miss], words, most=8), ())


_NOISE_ONLY_SAMPLES = 3 * SAMPLE_RATE


class TrialAudio:
    """The noises, rooms and channels that speech goes through on its way into a trial."""

    def __init__(
        self, noises: Sequence[Floats], songs: Sequence[Floats], rng: np.random.Generator
    ) -> None:
        self._noises, self._songs, self._rng = noises, songs, rng

    def noise_alone(self) -> Floats:
        rng = self._rng
        if rng.random() < 0.3:
            return [music, call_tones, alarm][rng.integers(3)](_NOISE_ONLY_SAMPLES, rng)
        return random_segment(self._noise(), _NOISE_ONLY_SAMPLES, rng)

    def in_noise(self, speech: Floats, bystander: Floats | None = None) -> Floats:
        """A `bystander`'s voice takes the place of the noise."""
        rng = self._rng
        if rng.random() < 0.15:
            response = room((), rng)
            size = len(speech) + len(response)
            spectrum = np.fft.rfft(speech, size) * np.fft.rfft(response, size)
            speech = np.fft.irfft(spectrum).astype(np.float32)
        if bystander is not None:
            return noisy_pair(speech, bystander, rng.uniform(10, 20), rng)[1]
        snr = rng.uniform(-2, 22) if rng.random() < 0.8 else 40
        clean, samples = noisy_pair(speech, self._noise(), snr, rng)
        if rng.random() < 0.06:
            samples = draw_denoiser(rng).apply(samples, samples - clean).astype(np.float32)
        if rng.random() < 0.2:
            samples = resample(resample(samples, SAMPLE_RATE, 8000), 8000, SAMPLE_RATE)
        return samples

    def _noise(self) -> Floats:
        kind = self._songs if self._songs and self._rng.random() < 0.12 else self._noises
        whole = kind[int(self._rng.integers(len(kind)))]
        return whole[self._rng.integers(max(1, len(whole) - 15 * SAMPLE_RATE)) :][
            : 15 * SAMPLE_RATE
        ]
