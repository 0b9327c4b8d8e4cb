"""The part of a stream that comes before the search: samples, bands, noise, and their events."""

import copy
from collections.abc import Iterator

import numpy as np

from overdin.events import CleanAudio, Event
from overdin.features.bands import BandAnalyzer
from overdin.model import Model
from overdin.pipeline.front_end import Frames
from overdin.pipeline.methods import TRACKER_TABLE, find_method, new_cleaner, new_front_end
from overdin.pipeline.noise_events import NoiseReporter, spectra_event
from overdin.settings import Settings
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, Floats

_BLOCK_SAMPLES = SAMPLE_RATE

PADDING = np.zeros(SAMPLE_RATE // 4, np.float32)
"""Enough digital silence to push the last real frame past every look-ahead."""


def blocks_of(samples: Floats) -> Iterator[Floats]:
    """Working through a long chunk in blocks bounds memory, and stays in the cache."""
    return (samples[k : k + _BLOCK_SAMPLES] for k in range(0, len(samples), _BLOCK_SAMPLES))


class NoisePath:
    """Each block goes through `bands_of`, `frames_of` and `events_of`, in that order."""

    def __init__(
        self, model: Model, settings: Settings, noise: bool, spectra: bool, clean_audio: bool
    ) -> None:
        """The last three arguments choose the events of those kinds."""
        self._model, self.settings = model, settings
        self._analyzer, self._front_end = BandAnalyzer(), new_front_end(model, settings)
        self._reporter = NoiseReporter() if noise else None
        self._reports_spectra = spectra
        self._cleaner = new_cleaner(model) if clean_audio else None
        self._samples = self._frames = self._cleaned = 0

    @property
    def real_frames(self) -> int:
        """Those that hold some of the stream's own samples."""
        return -(-self._samples // FRAME_SAMPLES)

    def configure(self, settings: Settings) -> None:
        model, front_end = self._model, self._front_end
        if settings.tracker != self.settings.tracker:
            front_end.tracker = TRACKER_TABLE[settings.tracker](model)
        if settings.method != self.settings.method:
            front_end.enhancer = find_method(settings.method, model).enhancer(model)
        self.settings = settings

    def bands_of(self, samples: Floats) -> Floats:
        self._samples += len(samples)
        return self._analyzed(samples)

    def last_bands(self) -> Floats:
        """Those of the silence that ends the stream."""
        return self._analyzed(PADDING)

    def frames_of(self, bands: Floats) -> Frames | None:
        """Track the noise and take it out. There are no frames until a step is whole."""
        frames = self._front_end.feed(bands, self.settings) if len(bands) else None
        return frames if frames and len(frames.noise) else None

    def provisional_frames(self) -> Frames:
        """Those still held back, as they would be if silence followed. Nothing here changes."""
        analyzer, front_end = copy.deepcopy((self._analyzer, self._front_end))
        return front_end.feed(analyzer.feed(PADDING), self.settings)

    def events_of(self, frames: Frames | None) -> list[Event]:
        events: list[Event] = []
        if not frames:
            return events
        first, self._frames = self._frames, self._frames + len(frames.noise)
        if self._reporter:
            events += self._reporter.feed(frames, first, self.real_frames)
        if self._reports_spectra and (real := min(self._frames, self.real_frames) - first) > 0:
            events.append(spectra_event(frames, first, real))
        if self._cleaner:
            cleaned = self._cleaner.clean(frames.cues, frames.noise, frames.enhanced)
            if len(cleaned := cleaned[: self._samples - self._cleaned]):
                events.append(CleanAudio(self._cleaned / SAMPLE_RATE, cleaned))
                self._cleaned += len(cleaned)
        return events

    def _analyzed(self, samples: Floats) -> Floats:
        if self._cleaner:
            self._cleaner.hold(samples)
        return self._analyzer.feed(samples)
