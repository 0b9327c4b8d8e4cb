"""The front end's frames as events: the noise, the start of speech, spectra, and cleaned audio."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from overdin.acoustic.hmm import NON_SPEECH
from overdin.events import CleanAudio, Event, Noise, Spectra, SpeechStart
from overdin.features.bands import log_bands
from overdin.features.scale import BAND_WIDTHS, BANDS, FLOOR, LEVEL_WEIGHTS, frame_levels
from overdin.kernels.jit import exact_kernel
from overdin.model import Model
from overdin.pipeline.front_end import PADDING, Frames
from overdin.pipeline.methods import new_cleaner
from overdin.units import (
    DB_PER_NAT,
    FRAME_SAMPLES,
    SAMPLE_RATE,
    Doubles,
    Floats,
    frames_to_seconds,
    seconds_to_frames,
)

REPORT_FRAMES = 10
REPORT_DELAY_FRAMES = 6
"""A report is the mean of ten frames, this many of them after its time: a causal estimate lags."""

_CLEAR_FRAMES = 6
"""This much clear speech makes a `SpeechStart`."""
_CLEAR_SPEECH_PROBABILITY, _FAINT_SNR_DB, _CLEAR_SNR_DB = 0.9, 6, 16
"""A frame counts in part between these SNRs, so that a voice in the babble takes longer."""
_LEAK_FRAMES = 6
"""Nor does it count if it is weaker than what the echo's suppressor removed over this long."""
_KEPT_SAMPLES = SAMPLE_RATE // 4
"""Enough for those frames, and for the front end's frames to trail its samples."""
_GAP_FRAMES, _NEW_SPEECH_PAUSE_FRAMES = 10, 60
"""A gap ends a sound that was too short to count. After a pause, speech counts as new."""

_COUNT, _SPEECH_LEVEL, _SPEECH, _AUDIBLE = range(BANDS, BANDS + 4)


class _SpeechDetector:
    """Finds where someone other than the playback begins to speak."""

    def __init__(self) -> None:
        self._clear_frames, self._start = 0.0, 0
        self._pause_frames = _NEW_SPEECH_PAUSE_FRAMES
        self._removed: Floats = np.zeros(0, np.float32)
        self._removed_end = 0
        """The latest of what the suppressor removed, and the stream's sample at which it ends."""

    def hold(self, removed: Floats, end: int) -> None:
        """Take what was removed from the samples that came before the stream's sample `end`."""
        kept = self._removed[-_KEPT_SAMPLES:]
        self._removed, self._removed_end = np.concatenate((kept, removed)), end

    def starts(self, frames: Frames, first: int) -> list[SpeechStart]:
        """Each has the time of the frame that settled it. The stream adds the look-ahead."""
        starts, cues = [], frames.cues
        probabilities = cues.audible * (1 - cues.classes[:, NON_SPEECH])
        clarities = (probabilities > _CLEAR_SPEECH_PROBABILITY).astype(np.float32)
        if clarities.any():
            speech = frame_levels(cues.bands + np.log(cues.speech_share + 1e-6))
            snr = (speech - frame_levels(frames.noise)) * DB_PER_NAT
            clarities *= ((snr - _FAINT_SNR_DB) / (_CLEAR_SNR_DB - _FAINT_SNR_DB)).clip(0, 1)
            if len(self._removed):
                clarities *= np.exp(speech) > self._removed_powers(first, len(speech))
        for frame, probability in enumerate(probabilities.tolist(), first):
            is_told = self._clear_frames >= _CLEAR_FRAMES
            if probability < 0.5:
                self._pause_frames += 1
                continue
            if self._pause_frames >= (_NEW_SPEECH_PAUSE_FRAMES if is_told else _GAP_FRAMES):
                self._clear_frames, self._start, is_told = 0, frame, False
            self._pause_frames = 0
            self._clear_frames += float(clarities[frame - first])
            if self._clear_frames >= _CLEAR_FRAMES and not is_told:
                starts.append(SpeechStart(*map(frames_to_seconds, (frame + 1, self._start))))
        return starts

    def _removed_powers(self, first: int, count: int) -> Floats:
        """The mean power of what was removed in each of these frames and the few before it."""
        # One more frame on either side fills the windows. Zeros stand for what is not here.
        start = (first - _LEAK_FRAMES) * FRAME_SAMPLES - self._removed_end + len(self._removed)
        samples = np.pad(self._removed, (max(0, -start), 2 * len(PADDING)))[max(0, start) :]
        bands = log_bands(samples[: (count + _LEAK_FRAMES + 1) * FRAME_SAMPLES])[1:-1]
        powers = sliding_window_view(np.exp(frame_levels(bands)), _LEAK_FRAMES)
        return np.asarray(powers.mean(axis=1))


class Reporter:
    """Turns one stream's frames into the kinds of event that were asked for."""

    def __init__(
        self, model: Model, noise: bool, spectra: bool, clean_audio: bool, speech_start: bool
    ) -> None:
        self.reports_speech_start = speech_start
        self._detector = _SpeechDetector()
        self._reports_noise, self._reports_spectra = noise, spectra
        self._cleaner = new_cleaner(model) if clean_audio else None
        self._gathered = np.zeros(_AUDIBLE + 1)
        """The bands' sums and their count, and then what held at the report's own time."""
        self._samples = self._frames = self._cleaned_samples = 0

    def report(
        self, block: Floats, frames: Frames | None, removed: Floats | None = None
    ) -> list[Event]:
        """The events of the `frames` that came out of the front end for this `block` of samples.

        `removed` is what the echo's suppressor took out of that block.
        """
        self._samples += 0 if block is PADDING else len(block)
        if removed is not None:
            self._detector.hold(removed, self._samples)
        if self._cleaner:
            self._cleaner.hold(block)
        if not frames:
            return []
        first, self._frames = self._frames, self._frames + len(frames.noise)
        real_frames = -(-self._samples // FRAME_SAMPLES)
        events: list[Event] = []
        if self._reports_noise:
            events += self._noise_events(frames, first, real_frames)
        if self.reports_speech_start and (starts := self._detector.starts(frames, first)):
            events = sorted([*events, *starts], key=frame_reported_at)
        if self._reports_spectra and (count := min(self._frames, real_frames) - first) > 0:
            fields = frames.cues.bands, frames.noise, frames.enhanced
            spectra = (field[:count] * DB_PER_NAT for field in fields)
            events.append(Spectra(frames_to_seconds(first), *spectra))
        if self._cleaner:
            cleaned = self._cleaner.clean(frames.cues, frames.noise, frames.enhanced)
            if len(cleaned := cleaned[: self._samples - self._cleaned_samples]):
                events.append(CleanAudio(self._cleaned_samples / SAMPLE_RATE, cleaned))
                self._cleaned_samples += len(cleaned)
        return events

    def _noise_events(self, frames: Frames, first: int, end: int) -> list[Noise]:
        """Row 0 is the stream's frame `first`, and the stream's real frames stop at `end`."""
        events, cues = [], frames.cues
        parts = frames.noise, frames.speech_level, cues.classes, cues.audible
        for frame, *spectrum, level, snr, speech in _report(self._gathered, *parts, first).tolist():
            if 0 < frame <= end:
                time, known_snr = frames_to_seconds(int(frame)), None if math.isnan(snr) else snr
                events.append(Noise(time, tuple(spectrum), level, known_snr, speech))
        return events


def frame_reported_at(event: Event) -> int:
    """How many frames the front end has given when the `Reporter` gives this event."""
    return seconds_to_frames(event.time) + (REPORT_DELAY_FRAMES if isinstance(event, Noise) else 0)


@exact_kernel
def _report(
    gathered: Doubles,
    noise: Floats,
    speech_level: Floats,
    classes: Floats,
    audible: Floats,
    first: int,
) -> Doubles:
    """A row for each report that falls due: its frame, and then the figures of `_summarize`."""
    reports, count = np.empty((len(noise) // REPORT_FRAMES + 1, BANDS + 4)), 0
    for t in range(len(noise)):
        for b in range(BANDS):
            gathered[b] += audible[t] * noise[t, b]
        gathered[_COUNT] += audible[t]
        phase = (first + t + 1) % REPORT_FRAMES
        if phase == 0:
            gathered[_SPEECH_LEVEL], gathered[_AUDIBLE] = speech_level[t], audible[t]
            gathered[_SPEECH] = audible[t] * (1 - classes[t, NON_SPEECH])
        elif phase == REPORT_DELAY_FRAMES:
            reports[count, 0] = first + t + 1 - REPORT_DELAY_FRAMES
            _summarize(gathered, reports[count, 1:])
            count += 1
            for i in range(len(gathered)):
                gathered[i] = 0
    return reports[:count]


@exact_kernel
def _summarize(gathered: Doubles, figures: Doubles) -> None:
    """The spectrum, the level and the SNR to 0.1 dB, and the chance of speech to 0.01."""
    is_audible, power, in_speech_band = gathered[_AUDIBLE] > 0, 0.0, 0.0
    for b in range(BANDS):
        figures[b] = gathered[b] / gathered[_COUNT] if is_audible else FLOOR
        power += BAND_WIDTHS[b] * math.exp(figures[b])
        in_speech_band += LEVEL_WEIGHTS[b] * math.exp(figures[b])
    figures[BANDS] = math.log(power)
    snr = gathered[_SPEECH_LEVEL] - math.log(in_speech_band)
    figures[BANDS + 1] = snr if is_audible else np.nan
    for i in range(BANDS + 2):
        figures[i] = np.rint(figures[i] * 10 * DB_PER_NAT) / 10
    figures[BANDS + 2] = np.rint(100 * gathered[_SPEECH]) / 100
