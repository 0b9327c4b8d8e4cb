"""The front end: from samples to mel bands, the noise, the channel and enhanced features."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from overdin.features.bands import WINDOW_SAMPLES, BandAnalyzer
from overdin.model import Model
from overdin.noise.channel import ChannelTracker
from overdin.noise.cues import LOOK_AHEAD, Cues, NoiseNetworkRun
from overdin.pipeline.methods import TRACKER_TABLE, find_method
from overdin.settings import Settings
from overdin.units import FRAME_SAMPLES, SAMPLE_RATE, STEP_FRAMES, Floats

PADDING = np.zeros(SAMPLE_RATE // 4, np.float32)
"""Enough digital silence to push the last real frame past every stage's look-ahead."""


class Frames(NamedTuple):
    """What the front end knows of some whole steps. Spectra are log densities, (frames, bands)."""

    cues: Cues
    """The noisy bands, and what the noise network says of them."""
    speech_level: Floats
    """The log level of recent speech, (frames,); NaN until there has been some."""
    channel: Floats
    noise: Floats
    enhanced: Floats

    def steps(self) -> Iterator["Frames"]:
        """The same frames, one step at a time."""
        for start in range(0, len(self.noise), STEP_FRAMES):
            rows = slice(start, start + STEP_FRAMES)
            cues = Cues(*(field[rows] for field in self.cues))
            yield Frames(cues, *(field[rows] for field in self[1:]))


class FrontEnd:
    """One stream's front end. Every stage is causal, and keeps its own state."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.settings = settings
        self._analyzer = BandAnalyzer()
        self._noise_network = NoiseNetworkRun(model.noise_network)
        self._channel = ChannelTracker(model.speech_prior)
        self._tracker = TRACKER_TABLE[settings.tracker](model)
        self._enhancer = find_method(settings.method, model).enhancer(model)

    def configure(self, model: Model, settings: Settings) -> None:
        """Change the settings. A tracker or an enhancer that is replaced starts afresh."""
        if settings.tracker != self.settings.tracker:
            self._tracker = TRACKER_TABLE[settings.tracker](model)
        if settings.method != self.settings.method:
            self._enhancer = find_method(settings.method, model).enhancer(model)
        self.settings = settings

    def analyze(self, samples: Floats) -> Floats:
        """The log mel bands of the steps that these 16 kHz samples complete, (frames, bands)."""
        return self._analyzer.feed(samples)

    def track(self, bands: Floats) -> Frames | None:
        """Estimate the noise and take it out. The frames, if any, trail `bands` by a step."""
        if not len(bands):
            return None
        cues = self._noise_network.feed(bands)
        channel, speech_level = self._channel.feed(cues)
        noise = self._tracker.track(cues, channel, self.settings)  # recursive EM, by default
        enhanced = self._enhancer.enhance(cues.bands, noise, channel)  # SPLICE, by default
        return Frames(cues, speech_level, channel, noise, enhanced) if len(noise) else None


def samples_needed_for(frames: int) -> int:
    """How many samples the front end must have had to give this many frames."""
    analyzed = -(-frames // STEP_FRAMES) * STEP_FRAMES + LOOK_AHEAD
    return analyzed * FRAME_SAMPLES + (WINDOW_SAMPLES - FRAME_SAMPLES) // 2


def frames_of(model: Model, samples: Floats) -> Frames:
    """Run a fresh front end over 16 kHz samples. The frames run on past their end, into silence."""
    front_end = FrontEnd(model, Settings())
    frames = front_end.track(front_end.analyze(np.concatenate((samples, PADDING))))
    assert frames
    return frames
