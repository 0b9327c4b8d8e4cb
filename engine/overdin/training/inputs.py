"""Running a model's front end over whole recordings, to get what its networks take."""

from typing import NamedTuple

from overdin.acoustic.encoder import Encoder, encoder_inputs
from overdin.acoustic.encoder_runtime import run_encoder
from overdin.model import Model
from overdin.pipeline.front_end import Frames, FrontEnd
from overdin.settings import Settings
from overdin.units import Floats


def run_front_end(model: Model, bands: Floats, settings: Settings | None = None) -> Frames:
    """Track and enhance log `bands`, (frames, BANDS), from a fresh start.

    The result has whole steps only, and is shorter by the front end's look-ahead.
    """
    frames = FrontEnd(model, settings or Settings()).track(bands)
    assert frames
    return frames


class NetworkInputs(NamedTuple):
    """One recording, as each pass takes it."""

    frames: Frames
    fine_bands: Floats
    """(frames, FINE_BANDS)"""

    def encoder_outputs(self, encoder: Encoder) -> Floats:
        """Run `encoder` on the frames that both passes have. Returns (frames / STRIDE, outputs)."""
        bands, estimates = self.fine_bands[: len(self.frames.noise)], []
        if encoder.noise_projection is not None:
            # Only the encoders of old models take the front end's estimates.
            estimates = [self.frames.enhanced[: len(bands)], self.frames.noise[: len(bands)]]
        return run_encoder(encoder, encoder_inputs(bands, *estimates))
