"""Checking a model's arrays. Kernels trust their indices, so nothing unchecked may reach them."""

from typing import Any

import numpy as np

from overdin.acoustic import state_network
from overdin.acoustic.encoder import HEAD_WIDTH, STRIDE, Encoder, Linears
from overdin.acoustic.hmm import SILENCE_STATE, STATES_PER_PHONE, Hmms, state_phones
from overdin.acoustic.mixtures import Mixtures
from overdin.acoustic.network import MAX_COLUMNS, Network, layer_shapes, look_ahead
from overdin.acoustic.shared_states import SHARED_STATES
from overdin.acoustic.state_bigram import StateBigram
from overdin.acoustic.state_network import ActivationStatistics
from overdin.acoustic.whisper import MAX_TOKENS, Whisper
from overdin.compensate.state_shifts import StateShifts
from overdin.enhance import band_split, cleaner
from overdin.enhance.splice import CODEBOOK_DCT, Codebook, EnvironmentCodebooks
from overdin.errors import ModelError
from overdin.features.cepstra import CEPSTRA, FEATURES
from overdin.features.scale import BANDS, FINE_BANDS
from overdin.kernels.integer_dot import LANES
from overdin.languages.phones import PHONES, SILENCE
from overdin.model.archive import StoredArray
from overdin.model.old_formats import GAIN_INPUTS, GAIN_OUTPUTS
from overdin.noise import cues
from overdin.units import STEP_FRAMES

ANY = -1
_LARGE = 1e6
_TINY = 1e-9


def check_array(
    name: str,
    array: Any,
    dtype: type,
    shape: tuple[int, ...],
    low: float = -_LARGE,
    high: float = _LARGE,
) -> None:
    """Raise a `ModelError` unless the array has this type and shape, and values in this range."""
    if not isinstance(array, np.ndarray) or array.dtype != dtype or not array.flags.c_contiguous:
        raise ModelError(f"{name} must be a C-ordered array of {np.dtype(dtype)}")
    fits = all(wanted in (size, ANY) for size, wanted in zip(array.shape, shape, strict=False))
    if array.ndim != len(shape) or not array.size or not fits:
        raise ModelError(f"{name} has the shape {array.shape}, which does not fit the model")
    if not (low <= array.min() and array.max() <= high):
        raise ModelError(f"{name} holds values outside {low:g} to {high:g}")


def check_codebook(name: str, codebook: Codebook) -> None:
    check_array(f"{name}.constants", codebook.constants, np.float32, (ANY,))
    size, cepstra = len(codebook.constants), len(CODEBOOK_DCT)
    check_array(f"{name}.means", codebook.means, np.float32, (cepstra, size))
    check_array(f"{name}.half_precisions", codebook.half_precisions, np.float32, (cepstra, size), 0)
    check_array(f"{name}.corrections", codebook.corrections, np.float32, (size, BANDS), -100, 100)


def check_environments(codebooks: EnvironmentCodebooks) -> None:
    codebook, count = codebooks
    check_codebook("plain_splice.codebook", codebook)
    if type(count) is not int or count < 1 or len(codebook.constants) % count:
        raise ModelError("plain_splice.environments does not divide its codewords")


def check_shifts(table: StateShifts, states: int) -> None:
    check_array("shifts.snrs", table.snrs, np.float32, (ANY,))
    check_array("shifts.shifts", table.shifts, np.float32, (len(table.snrs), states, CEPSTRA))
    if (np.diff(table.snrs) <= 0).any():
        raise ModelError("shifts.snrs must rise")


def check_hmms(hmms: Hmms) -> int:
    check_array("hmms.stay", hmms.stay, np.float32, (ANY,), 0.001, 0.999)
    states, phones = len(hmms.stay), len(PHONES)
    shape = phones, phones, phones, STATES_PER_PHONE
    check_array("hmms.tying", hmms.tying, np.int16, shape, 0, states - 1)
    owners = state_phones(hmms.tying)
    in_order = len(owners) == states == hmms.tying.max() + 1 and owners.min() >= 0
    if not in_order or (hmms.tying[:, SILENCE] != SILENCE_STATE).any():
        raise ModelError("hmms.tying does not match the states")
    check_array("hmms.duration_bounds", hmms.duration_bounds, np.int32, (states, 2), 1, 2**31)
    _check_mixtures("hmms.mixtures", hmms.mixtures, (states, ANY), FEATURES)
    return states


def check_speech_prior(prior: Mixtures) -> None:
    _check_mixtures("speech_prior", prior, (ANY,), BANDS)


def check_noise_network(network: Network) -> None:
    check_array("noise_network.sizes", network.sizes, np.int32, (3,), 1)
    outputs = cues.GUIDED_OUTPUTS if cues.gives_guidance(network) else sum(cues.OUTPUT_SIZES)
    _check_network("noise_network", network, cues.INPUTS, outputs, cues.LOOK_AHEAD)


def check_gain_network(network: Network) -> None:
    _check_network("gain_network", network, GAIN_INPUTS, GAIN_OUTPUTS, 0)


def check_cleaner(network: band_split.BandSplitNetwork) -> None:
    _check_band_split("cleaner", network, cleaner.FEATURES, cleaner.OUTPUTS)


def check_refiner(network: band_split.BandSplitNetwork) -> None:
    _check_band_split("refiner", network, cleaner.SPECTRAL_FEATURES, STEP_FRAMES)


def check_state_network(scorer: state_network.StateNetwork, states: int) -> None:
    sizes = state_network.INPUT_ROWS * BANDS, states
    _check_network("state_network", scorer.network, *sizes, state_network.LOOK_AHEAD)
    check_array("state_network.log_priors", scorer.log_priors, np.float32, (states,))


def _check_band_split(
    name: str, network: band_split.BandSplitNetwork, features: int, outputs: int
) -> None:
    check_array(f"{name}.squeeze.weights", network.squeeze.weights, np.float32, (ANY,) * 3)
    blocks, width, squeezed = network.squeeze.weights.shape
    check_array(f"{name}.places", network.places, np.float32, (band_split.PATCHES, width))
    for layer, shape in band_split.layer_shapes(features, outputs, blocks, width, squeezed).items():
        weights, biases = getattr(network, layer)
        check_array(f"{name}.{layer}.weights", weights, np.float32, shape)
        check_array(f"{name}.{layer}.biases", biases, np.float32, shape[::2])


def _check_mixtures(name: str, mixtures: Mixtures, shape: tuple[int, ...], dimensions: int) -> None:
    check_array(f"{name}.log_weights", mixtures.log_weights, np.float32, shape)
    shape = (*mixtures.log_weights.shape, dimensions)
    check_array(f"{name}.means", mixtures.means, np.float32, shape)
    check_array(f"{name}.variances", mixtures.variances, np.float32, shape, _TINY)


def _check_network(
    name: str, network: Network, inputs: int, outputs: int, frames_ahead: int
) -> None:
    check_array(f"{name}.blocks", network.blocks, np.int32, (ANY, 2), 0, 16)
    check_array(f"{name}.sizes", network.sizes, np.int32, (3,), 1)
    shapes = layer_shapes(network.blocks, network.sizes)
    if (
        (network.sizes[0], network.sizes[2]) != (inputs, outputs)
        or network.blocks[:, 1].max() > 1
        or look_ahead(network.blocks) * STEP_FRAMES != frames_ahead
        or any(columns > MAX_COLUMNS or columns % LANES for _, columns in shapes)
    ):
        raise ModelError(f"{name} has a layout that does not fit the model")
    rows, weights = sum(rows for rows, _ in shapes), sum(rows * columns for rows, columns in shapes)
    check_array(f"{name}.weights", network.weights, np.int8, (weights,))
    check_array(f"{name}.scales", network.scales, np.float32, (rows,))
    check_array(f"{name}.biases", network.biases, np.float32, (rows,))


def check_encoder(encoder: Encoder, states: int) -> None:
    check_array("encoder.first_bias", encoder.first_bias, np.float32, (ANY,))
    width, depth = len(encoder.first_bias), len(encoder.attention_in.weights)
    if width % HEAD_WIDTH:
        raise ModelError(f"the encoder's width, {width}, is not a multiple of {HEAD_WIDTH}")
    is_shared = encoder.shared_output is not None
    hears_noise = encoder.noise_projection is not None
    for name, shape in {
        "first_convolution": (3 * FINE_BANDS, width),
        "log_priors": (states,),
        **({"noise_projection": (STRIDE * 2 * BANDS, width)} if hears_noise else {}),
        **({"shared_log_priors": (SHARED_STATES,)} if is_shared else {}),
    }.items():
        check_array(f"encoder.{name}", getattr(encoder, name), np.float32, shape)
    for name, shape in {
        "second_convolution": (1, 3 * width, width),
        "attention_in": (depth, width, 3 * width),
        "attention_out": (depth, width, width),
        "feed_forward_in": (depth, width, 4 * width),
        "feed_forward_out": (depth, 4 * width, width),
        "output": (1, width, states),
        **({"shared_output": (1, width, SHARED_STATES)} if is_shared else {}),
    }.items():
        _check_linears(f"encoder.{name}", getattr(encoder, name), *shape)


def check_whisper(whisper: Whisper) -> None:
    width, depth = len(whisper.encoder.first_bias), len(whisper.attention_in.weights)
    for encoder in whisper.encoder, whisper.tuned_encoder:
        check_encoder(encoder, 2 * depth * width)
    tokens = whisper.output.scales.size
    for name, shape in {
        "attention_in": (depth, width, 3 * width),
        "attention_out": (depth, width, width),
        "cross_attention_in": (depth, width, width),
        "cross_attention_out": (depth, width, width),
        "feed_forward_in": (depth, width, 4 * width),
        "feed_forward_out": (depth, 4 * width, width),
        "output": (1, width, tokens),
    }.items():
        _check_linears(f"whisper.{name}", getattr(whisper, name), *shape)
    check_array("whisper.embedding_scales", whisper.embedding_scales, np.float32, (width,))
    check_array("whisper.positions", whisper.positions, np.float32, (MAX_TOKENS, width))
    check_array("whisper.non_words", whisper.non_words, np.int32, (ANY,), 0, tokens - 1)
    check_array("whisper.tokenizer", whisper.tokenizer, np.uint8, (ANY,))


def _check_linears(name: str, layers: Linears, count: int, inputs: int, outputs: int) -> None:
    weights: Any = layers.weights
    if not (isinstance(weights, StoredArray) and weights.shape == (count, inputs, outputs)):
        check_array(f"{name}.weights", weights, np.int8, (count, inputs, outputs))
    check_array(f"{name}.scales", layers.scales, np.float32, (count, outputs))
    check_array(f"{name}.biases", layers.biases, np.float32, (count, outputs))
    check_array(f"{name}.input_scales", layers.input_scales, np.float32, (count, inputs))


def check_activations(rehearsal: ActivationStatistics, states: int, width: int) -> None:
    check_array("rehearsal.shares", rehearsal.shares, np.float32, (states,), 0, 1)
    check_array("rehearsal.means", rehearsal.means, np.float32, (states, width))
    check_array("rehearsal.spread", rehearsal.spread, np.float32, (width, width))
    if not rehearsal.shares.any():
        raise ModelError("rehearsal.shares are all zero")


def check_bigram(bigram: StateBigram, states: int) -> None:
    check_array("rival.priors", bigram.priors, np.float32, (states,), _TINY, 1)
    check_array("rival.stay", bigram.stay, np.float32, (states,), 0, 1)
    check_array("rival.probabilities", bigram.probabilities, np.float32, (ANY,), 0, 1)
    for name in "sources", "targets":
        arcs = bigram.probabilities.shape
        check_array(f"rival.{name}", getattr(bigram, name), np.int32, arcs, 0, states - 1)
