"""Taking a device's own sound out of what its microphone hears.

Each block of 16 ms goes through the Kalman filter and the residue's suppressor. What comes out is
then searched for the playback, at every delay. Finding it means that the path is new or has
changed, so the filter is fitted afresh to the last few blocks, and they are cancelled again.

The start of any sound is held back until that search has had time to answer. So even the first
syllable of a prompt is cancelled before the recognizer gets it.
"""

import copy
from collections import deque
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from overdin.kernels.fft import BINS, SIZE
from overdin.noise.echo_delay import LAGS, DelayEstimator
from overdin.noise.echo_filter import ERROR, LINE, ROOM, TAIL_BLOCKS, Cancelled, EchoFilter
from overdin.noise.echo_residue import ResidueSuppressor
from overdin.noise.echo_shared import BLOCK_SAMPLES, LEAD_SAMPLES, MAX_DELAY_SAMPLES
from overdin.units import SAMPLE_RATE, Floats

_SUSPECTED_SIGMAS, _FOUND_SIGMAS = 5.8, 8.3
"""Of the correlation with the playback. Unrelated speech seldom reaches 7."""
_ONSET_HOLD_BLOCKS, _LONGEST_HOLD_BLOCKS = 13, 24
_FIRST_HOLD_BLOCKS = 8
"""So many are always held while the first echo may be on its way, since noise can hide an onset."""
_PAUSE_BLOCKS = 8
"""A sound after this long a pause is a new one."""
_FOUND_NEAR_SIGMAS = 5
"""Less will do at the delay that is already known, since chance seldom picks it."""
_REPLAY_BLOCKS = 16
_TRIAL_BLOCKS, _LOSING_MISFIT = 150, 15
"""Candidate filters run side by side for this long, unless one falls this far behind."""
_PRIOR_MARGIN = 4
"""A new filter allows for this many times the path's apparent gain, as some bins have more."""
_HARMFUL_RATIO = 1.3
"""A filter that raises the energy by this much subtracts an echo that is no longer there."""

_NOISE_SAMPLES = SAMPLE_RATE // 2
_PAST_SAMPLES = MAX_DELAY_SAMPLES + (TAIL_BLOCKS + _LONGEST_HOLD_BLOCKS + 8) * BLOCK_SAMPLES


class EchoFree(NamedTuple):
    samples: Floats
    removed: Floats | None = None
    """What the suppressor took out of them; None until a sound has been played."""


class EchoStage:
    """One stream's echo cancellation, at 16 kHz. Until a sound is played, audio passes as it is."""

    def __init__(self) -> None:
        self._canceller: EchoCanceller | None = None
        self._recent = deque[Floats]()
        """The latest samples before any playback, in pieces."""
        self._recent_start = self._passed = 0
        """The sample at which those begin, and how many have passed as they were."""
        self.held_samples = 0
        """How many the canceller has yet to give back."""
        self._given_early = 0
        """How much of the canceller's coming output has been given already."""

    def feed(self, heard: Floats, played: Floats | None) -> EchoFree:
        """Take up to a second. With playback, the result trails by 19 to 35 ms, or by a hold."""
        if self._canceller:
            output = self._canceller.feed(heard, played)
            early = min(self._given_early, output.shape[1])
            self._given_early -= early
            self.held_samples += len(heard) - output.shape[1] + early
            return EchoFree(output[0, early:], output[1, early:])
        first = len(heard) if played is None or not played.any() else int((played != 0).argmax())
        self._recent.append(heard[:first].copy())
        self._passed += first
        while self._passed - self._recent_start - len(self._recent[0]) >= _NOISE_SAMPLES:
            self._recent_start += len(self._recent.popleft())
        if played is None or first == len(heard):
            return EchoFree(heard)
        # What came just before teaches the canceller the room's noise.
        recent = np.concatenate(self._recent)[-_NOISE_SAMPLES:]
        self._canceller, self._recent_start = EchoCanceller(), self._passed - len(recent)
        self._given_early = len(recent) - self._canceller.feed(recent, None).shape[1]
        samples, removed = self.feed(heard[first:], played[first:])
        assert removed is not None
        return EchoFree(np.concatenate((heard[:first], samples)), np.pad(removed, (first, 0)))

    def drain(self) -> EchoFree:
        """The output still owed, as if silence followed. The stream may go on afterwards."""
        silence = np.zeros(
            (_LONGEST_HOLD_BLOCKS + _FIRST_HOLD_BLOCKS + 3) * BLOCK_SAMPLES, np.float32
        )
        if not (owed := self.held_samples):
            return EchoFree(silence[:0])
        samples, removed = copy.deepcopy(self).feed(silence, None)
        assert removed is not None
        self._given_early, self.held_samples = self._given_early + owed, 0
        return EchoFree(samples[:owed], removed[:owed])

    def samples_fed_by(self, given: int) -> int:
        """How many samples had been fed when this many had been given back, if that was lately."""
        if not self._canceller or given <= self._passed:
            return given
        needed = (given - self._recent_start) / BLOCK_SAMPLES
        for blocks_given, blocks_fed in self._canceller.releases:
            if blocks_given >= needed:
                return self._recent_start + blocks_fed * BLOCK_SAMPLES + LEAD_SAMPLES
        return given


class EchoCanceller:
    """Its output is aligned with its input, and does not depend on how that is cut."""

    def __init__(self) -> None:
        self._audio = np.zeros((2, _PAST_SAMPLES + 2 * SAMPLE_RATE), np.float32)
        """What was heard and what was played, up to column `_filled`."""
        self._filled = self._end = _PAST_SAMPLES
        self._block = 0
        """How many blocks have been cancelled. The last ends at column `_end`."""
        self._filters: list[EchoFilter] = []
        """Empty until an echo is found. While several are on trial, the best is first."""
        self._lost: list[EchoFilter] = []
        """The last filter, if it began to do harm."""
        self._trial_until = self._first_search_until = 0
        self._suppressor, self._estimator = ResidueSuppressor(), DelayEstimator()
        self._heard_energy = self._error_energy = 0.0
        self._held: list[Floats] = []
        self._hold_until = self._last_sound = self._last_played = -LAGS - TAIL_BLOCKS
        self.releases = deque[tuple[int, int]](maxlen=2 * SAMPLE_RATE // BLOCK_SAMPLES)
        """How many blocks had been given back, and how many taken, at each recent release."""

    def feed(self, heard: Floats, played: Floats | None) -> Floats:
        """Take up to a second of both, and give the blocks that are ready, as `Suppressed` does."""
        if self._filled + len(heard) > self._audio.shape[1]:
            kept = self._audio[:, self._end - _PAST_SAMPLES : self._filled].copy()
            self._end, self._filled = _PAST_SAMPLES, kept.shape[1]
            self._audio[:, : self._filled] = kept
        new = slice(self._filled, self._filled + len(heard))
        self._audio[0, new], self._audio[1, new] = heard, 0 if played is None else played
        self._filled = new.stop
        ready = [self._audio[:, :0]]
        while self._end + BLOCK_SAMPLES + LEAD_SAMPLES <= self._filled:
            self._end, self._block = self._end + BLOCK_SAMPLES, self._block + 1
            if not self._cancel_block() or len(self._held) >= _LONGEST_HOLD_BLOCKS:
                is_new = not self._filters and self._block < self._first_search_until
                if (count := len(self._held) - _FIRST_HOLD_BLOCKS * is_new) > 0:
                    ready, self._held = ready + self._held[:count], self._held[count:]
                    self.releases.append((self._block - 1 - len(self._held), self._block))
        return np.concatenate(ready, axis=1)

    def _cancel_block(self) -> bool:
        """Add the next block to those that are held, and say whether to go on holding them."""
        block = self._block
        samples, phases, voice_probability = self._suppressor.suppress(self._subtract(), block)
        if block > 1:  # The suppressor trails by a block.
            self._held.append(samples)
        if self._estimator.take_playback(self._audio[1, self._end - SIZE : self._end], block):
            self._last_played = block
            self._first_search_until = self._first_search_until or block + LAGS
        # While the filter explains all that is heard, a quarter of the search is enough.
        is_explained = bool(self._filters) and voice_probability < 0.1 and block % 4
        if is_explained or block > self._last_played + LAGS + TAIL_BLOCKS:
            return bool(block < self._hold_until)

        delay, sigmas = self._estimator.correlate(phases, block)
        known = self._filters or self._lost
        is_near = sigmas > _FOUND_NEAR_SIGMAS and known and known[0].has_peak_near(delay)
        if (sigmas > _FOUND_SIGMAS or is_near) and self._held:
            self._refit(delay)
        elif voice_probability > 0.5:
            if self._filters and self._error_energy > _HARMFUL_RATIO * self._heard_energy:
                # The new path is found sooner if the old one is no longer subtracted.
                self._filters, self._lost = [], self._filters[:1]
                self._estimator.forget()
                self._hold_until = block + _ONSET_HOLD_BLOCKS
            elif block > max(self._last_sound + _PAUSE_BLOCKS, self._hold_until):
                self._hold_until = block + _ONSET_HOLD_BLOCKS
            self._last_sound = block
        return bool(block < self._hold_until or sigmas > _SUSPECTED_SIGMAS)

    def _subtract(self) -> Cancelled:
        """The newest block, less the best filter's estimate of the echo."""
        if not self._filters:
            rows = np.zeros((3, BINS), np.float32)
            rows[ERROR, :-1] = self._audio[0, self._end - BLOCK_SAMPLES : self._end]
            energy = float(rows[ERROR] @ rows[ERROR])
            return Cancelled(rows, energy, energy)
        if len(self._filters) == 1:
            cancelled = self._filters[0].cancel(self._audio, self._end, self._block)
        else:
            results = {f: f.cancel(self._audio, self._end, self._block) for f in self._filters}
            self._rank_filters()
            cancelled = results[self._filters[0]]
        self._heard_energy = 0.75 * self._heard_energy + cancelled.heard_energy
        self._error_energy = 0.75 * self._error_energy + cancelled.error_energy
        return cancelled

    def _rank_filters(self) -> None:
        """Put the best first, and drop those that have lost."""
        best, *others = sorted(self._filters, key=attrgetter("misfit"))
        others = [other for other in others if other.misfit < best.misfit + _LOSING_MISFIT]
        self._filters = [best, *others] if self._block < self._trial_until else [best]

    def _refit(self, delay: int) -> None:
        """Try a room and a line at `delay`, and the old filter, on the latest blocks."""
        recent = np.arange(self._end - 8 * BLOCK_SAMPLES, self._end)
        heard, played = self._audio[0, recent], self._audio[1, recent - delay]
        gain = _power_gain(heard, played)
        old = self._filters[:1] or self._lost
        if old:
            old[0].widen(_PRIOR_MARGIN * min(gain, _power_gain(self._held[-1][0], played)))
        self._filters, self._lost = [EchoFilter(ROOM, delay), EchoFilter(LINE, delay), *old], []
        for new in self._filters[:2]:
            new.widen(_PRIOR_MARGIN * gain)
        count = max(_REPLAY_BLOCKS, len(self._held) + 2)
        runs = {f: f.replay(self._audio, self._end, self._block, count) for f in self._filters}
        self._trial_until = self._block + _TRIAL_BLOCKS
        self._rank_filters()
        self._suppressor.forget_residue()
        blocks = enumerate(runs[self._filters[0]], self._block - count + 1)
        again = [self._suppressor.suppress(block, number).samples for number, block in blocks]
        self._held = again[-len(self._held) :]
        self._estimator.forget()
        self._error_energy = self._heard_energy = 0


def _power_gain(heard: Floats, played: Floats) -> float:
    """A path's apparent gain. The bass decides the plain ratio, and a line passes little bass."""
    plain, treble = (
        float(np.mean(np.diff(heard, order) ** 2) / (np.mean(np.diff(played, order) ** 2) + 1e-9))
        for order in (0, 1)
    )
    return min(max(plain, treble), 4 * plain)  # Hiss can make the second far too high.
