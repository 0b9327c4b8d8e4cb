"""The front end's frames as events: the noise, the start of speech, spectra, and cleaned audio."""

import math

import numpy as np

from overdin.acoustic.hmm import NON_SPEECH
from overdin.events import CleanAudio, Event, Noise, Spectra, SpeechStart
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

_SPEECH_START_FRAMES = 9
"""This much clear speech makes a `SpeechStart`."""
_CLEAR_SPEECH_PROBABILITY, _CLEAR_SPEECH_SNR_DB = 0.9, 6
_GAP_FRAMES, _NEW_SPEECH_PAUSE_FRAMES = 10, 60
"""A gap ends a sound that was too short to count. After a pause, speech counts as new."""

_COUNT, _SPEECH_LEVEL, _SPEECH, _AUDIBLE = range(BANDS, BANDS + 4)


class Reporter:
    """Turns one stream's frames into the kinds of event that were asked for."""

    def __init__(
        self, model: Model, noise: bool, spectra: bool, clean_audio: bool, speech_start: bool
    ) -> None:
        self.reports_speech_start = speech_start
        self._speech_frames = self._speech_start = 0
        self._pause_frames = _NEW_SPEECH_PAUSE_FRAMES
        self._reports_noise, self._reports_spectra = noise, spectra
        self._cleaner = new_cleaner(model) if clean_audio else None
        self._gathered = np.zeros(_AUDIBLE + 1)
        """The bands' sums and their count, and then what held at the report's own time."""
        self._samples = self._frames = self._cleaned_samples = 0

    def report(self, block: Floats, frames: Frames | None) -> list[Event]:
        """The events of the `frames` that came out of the front end for this `block` of samples."""
        self._samples += 0 if block is PADDING else len(block)
        if self._cleaner:
            self._cleaner.hold(block)
        if not frames:
            return []
        first, self._frames = self._frames, self._frames + len(frames.noise)
        real_frames = -(-self._samples // FRAME_SAMPLES)
        events: list[Event] = []
        if self._reports_noise:
            events += self._noise_events(frames, first, real_frames)
        if self.reports_speech_start and (starts := self._speech_starts(frames, first)):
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

    def _speech_starts(self, frames: Frames, first: int) -> list[SpeechStart]:
        """Each has the time of the frame that settled it. The stream adds the look-ahead."""
        starts, cues = [], frames.cues
        probabilities = cues.audible * (1 - cues.classes[:, NON_SPEECH])
        is_clear = probabilities > _CLEAR_SPEECH_PROBABILITY
        if is_clear.any():
            speech = frame_levels(cues.bands + np.log(cues.speech_share + 1e-6))
            is_clear &= (speech - frame_levels(frames.noise)) * DB_PER_NAT > _CLEAR_SPEECH_SNR_DB
        for frame, probability in enumerate(probabilities.tolist(), first):
            is_told = self._speech_frames >= _SPEECH_START_FRAMES
            if probability < 0.5:
                self._pause_frames += 1
                continue
            if self._pause_frames >= (_NEW_SPEECH_PAUSE_FRAMES if is_told else _GAP_FRAMES):
                self._speech_frames, self._speech_start, is_told = 0, frame, False
            self._pause_frames = 0
            self._speech_frames += int(is_clear[frame - first])
            if self._speech_frames == _SPEECH_START_FRAMES and not is_told:
                starts.append(SpeechStart(*map(frames_to_seconds, (frame + 1, self._speech_start))))
        return starts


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
