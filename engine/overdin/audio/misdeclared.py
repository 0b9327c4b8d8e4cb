"""Recognizing audio that was declared as 16-bit but is something else."""

import numpy as np

from overdin.audio.encodings import CODECS
from overdin.audio.formats import MAX_AMPLITUDE
from overdin.units import Floats

_SUSPECTS = {
    "f32le": "like 32-bit floats",
    "mulaw": "like mu-law",
    "alaw": "like A-law",
    "u8": "like unsigned 8-bit ones",
    "s16be": "byte-swapped (big-endian, or a byte was lost)",
}
_HARSH = 0.01
"""Misread bytes are loud and jump from sample to sample; real sound is seldom this rough."""
_SMOOTHER_BY = 10


def explain_misreading(frames: Floats) -> str | None:
    """A message if the bytes of these 16-bit (frames, channels) make far more sense another way."""
    channels = frames.shape[1]
    declared = _roughness(frames)
    if declared < _HARSH:
        return None
    data = np.clip(frames[: len(frames) // 2 * 2] * 32768, -32768, 32767).astype("<i2").tobytes()
    readings = {
        encoding: _roughness(CODECS[encoding].decode(data).reshape(-1, channels))
        for encoding in _SUSPECTS
    }
    best = min(readings, key=readings.__getitem__)
    if readings[best] * _SMOOTHER_BY > declared:
        return None
    return (
        f"the samples were declared as 16-bit but look {_SUSPECTS[best]}; "
        f"if so, set the encoding to {best}"
    )


def _roughness(frames: Floats) -> float:
    """The mean squared step between samples; infinite for values that cannot be sound."""
    if not np.abs(frames).max() <= MAX_AMPLITUDE:
        return np.inf
    return float(np.square(np.diff(frames, axis=0)).mean())
