import io

import numpy as np
import pytest
import soundfile

from overdin.audio.formats import CODECS, to_floats
from overdin.errors import AudioError

SUBTYPES = {
    "s16le": "PCM_16",
    "s16be": "PCM_16",
    "s24le": "PCM_24",
    "s32le": "PCM_32",
    "u8": "PCM_U8",
    "mulaw": "ULAW",
    "alaw": "ALAW",
    "f32le": "FLOAT",
    "f64le": "DOUBLE",
}


@pytest.mark.parametrize("encoding", CODECS)
def test_decoding_agrees_with_libsndfile(encoding):
    rng = np.random.default_rng(0)
    data = bytes(range(256)) * 3 + rng.bytes(2_400)
    if encoding.startswith("f"):
        data = rng.uniform(-1, 1, 100).astype(f"<f{CODECS[encoding].width}").tobytes()
    expected, _ = soundfile.read(
        io.BytesIO(data),
        dtype="float32",
        samplerate=8_000,
        channels=1,
        format="RAW",
        subtype=SUBTYPES[encoding],
        endian="BIG" if encoding.endswith("be") else "LITTLE",
    )
    np.testing.assert_array_equal(CODECS[encoding].decode(data), expected)


@pytest.mark.parametrize("dtype", [np.int64, np.complex64, np.bool_, np.str_])
def test_arrays_without_a_full_scale_are_refused(dtype):
    with pytest.raises(AudioError, match="use int16 or float32"):
        to_floats(np.zeros(4, dtype))
