"""The front end's frames as events for people: decibels, and ten reports a second."""

import math

import numpy as np

from overdin.acoustic.hmm import NON_SPEECH
from overdin.events import Noise, Spectra
from overdin.features.scale import BAND_WIDTHS, BANDS, LEVEL_WEIGHTS
from overdin.frontend import Frames
from overdin.jit import kernel
from overdin.units import DB_PER_NAT, Doubles, Floats, frames_to_seconds

REPORT_FRAMES = 10


def noise_events(frames: Frames, first: int, count: int) -> list[Noise]:
    """Reports on the first `count` rows, of which row 0 is the stream's frame `first`."""
    events = []
    for row in range((-first - 1) % REPORT_FRAMES, count, REPORT_FRAMES):
        tenths = _summarize(frames.noise[row], frames.speech_level[row])
        *spectrum, level, snr = (tenths / 10).tolist()
        audible = frames.cues.audible[row] > 0
        speech = round(1 - float(frames.cues.classes[row, NON_SPEECH]), 2) if audible else 0.0
        known_snr = snr if audible and not math.isnan(snr) else None
        time = frames_to_seconds(first + row + 1)
        events.append(Noise(time, tuple(spectrum), level, known_snr, speech))
    return events


def spectra_event(frames: Frames, first: int, count: int) -> Spectra:
    parts = frames.cues.bands, frames.noise, frames.enhanced
    return Spectra(frames_to_seconds(first), *(part[:count] * DB_PER_NAT for part in parts))


@kernel
def _summarize(noise: Floats, speech_level: float) -> Doubles:
    """The spectrum, the level and the SNR, in whole tenths of a decibel."""
    figures = np.empty(BANDS + 2)
    power = in_speech_band = 0.0
    for b in range(BANDS):
        figures[b] = noise[b]
        power += BAND_WIDTHS[b] * math.exp(noise[b])
        in_speech_band += LEVEL_WEIGHTS[b] * math.exp(noise[b])
    figures[BANDS], figures[BANDS + 1] = math.log(power), speech_level - math.log(in_speech_band)
    for i in range(len(figures)):
        figures[i] = np.rint(figures[i] * 10 * DB_PER_NAT)
    return figures
