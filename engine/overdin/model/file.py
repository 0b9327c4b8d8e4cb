"""Everything that training learns, and its file."""

import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from overdin.acoustic.encoder import Encoder
from overdin.acoustic.hmm import Hmms
from overdin.acoustic.mixtures import Mixtures
from overdin.acoustic.network import Network
from overdin.acoustic.shared_states import SHARED_STATES
from overdin.acoustic.state_bigram import StateBigram
from overdin.acoustic.state_network import ActivationStatistics, StateNetwork
from overdin.acoustic.whisper import Whisper
from overdin.compensate.state_shifts import StateShifts
from overdin.confidence.calibration import Calibration, RescoringCalibration
from overdin.enhance.band_split import BandSplitNetwork
from overdin.enhance.splice import NO_ENVIRONMENTS, Codebook, EnvironmentCodebooks
from overdin.errors import ModelError
from overdin.model import checks
from overdin.model.archive import build_record, fields_of, read_fields, save_record
from overdin.model.calibration_checks import check_calibration, check_rescoring, check_tuning
from overdin.model.old_formats import migrated
from overdin.model.parts import read_parts, write_parts
from overdin.model.tuning import Tuning

FORMAT_VERSION = 4
SHIPPED = Path(__file__).parents[1] / "models"
MAX_UNPACKED_BYTES = 256 * 2**20


class SecondPassModel(NamedTuple):
    encoder: Encoder
    rival: StateBigram
    """The background model. Stored files have it under this name."""
    calibration: Calibration | None = None
    """It was fitted to both passes' scores together."""
    rehearsal: ActivationStatistics | None = None
    shared_bigram: StateBigram | None = None
    """Like `rival`, of the states that other languages share."""
    shared_calibration: Calibration | None = None
    whisper: Whisper | None = None
    rescoring: RescoringCalibration | None = None
    """It was fitted to `whisper` and `calibration`. Without it, nothing is rescored."""


class Model(NamedTuple):
    """An immutable model. Only `load`, `save` and `info` are public; the rest may change."""

    hmms: Hmms
    speech_prior: Mixtures
    splice: Codebook
    noise_network: Network
    info: dict[str, Any]
    """How the model was made."""
    state_network: StateNetwork | None = None
    calibration: Calibration | None = None
    plain_splice: EnvironmentCodebooks = NO_ENVIRONMENTS
    shifts: StateShifts | None = None
    format_version: int = FORMAT_VERSION
    second_pass: SecondPassModel | None = None
    gain_network: Network | None = None
    rehearsal: ActivationStatistics | None = None
    """What the state network's last layer is given on general speech, for adaptation."""
    refiner: BandSplitNetwork | None = None
    """It corrects the gains of `gain_network`. Newer models have `cleaner` in place of both."""
    shared_calibration: Calibration | None = None
    """Like `calibration`, for other languages than English."""
    tuning: Tuning = Tuning()
    cleaner: BandSplitNetwork | None = None

    @property
    def has_other_languages(self) -> bool:
        return bool(
            self.shared_calibration or (self.second_pass and self.second_pass.shared_bigram)
        )

    @classmethod
    def load(cls, path: Path | str | None = None) -> "Model":
        """Open a model file; by default, the shipped model."""
        return _shipped() if path is None else _read(Path(path), _file_fields)

    def save(self, path: Path | str) -> None:
        """Write the model. An earlier file is replaced only by a whole one."""
        _check(self)
        save_record(self._replace(format_version=FORMAT_VERSION), Path(path))

    def __repr__(self) -> str:
        return f"<Model of {len(self.hmms.stay)} tied states>"


def ship(model: Model, folder: Path = SHIPPED) -> list[str]:
    """Make `model` the one that the package holds, and return the parts that changed."""
    _check(model)
    return write_parts(fields_of(model._replace(format_version=FORMAT_VERSION)), folder)


@cache
def _shipped() -> Model:
    return _read(SHIPPED, read_parts)


def _file_fields(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ModelError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
    return read_fields(path)


def _read(path: Path, read: Callable[[Path], dict[str, Any]]) -> Model:
    try:
        fields = read(path)
        if (version := fields["format_version"]) not in range(1, FORMAT_VERSION + 1):
            raise ModelError(
                f"its format is version {version!r:.20} and this release reads "
                f"versions up to {FORMAT_VERSION}; upgrade Overdin"
            )
        model = build_record(Model, migrated(fields))
        _check(model)
    except KeyError as error:
        raise ModelError(f"{path} is not an Overdin model: it has no {error}") from error
    # Damage can surface from zipfile, zlib, numpy or json, as almost any exception.
    except Exception as error:
        reason = getattr(error, "strerror", None) or error
        raise ModelError(f"cannot use {path} as a model: {reason}") from error
    return model


def _check(model: Model) -> None:
    states = checks.check_hmms(model.hmms)
    checks.check_speech_prior(model.speech_prior)
    checks.check_codebook("splice", model.splice)
    checks.check_environments(model.plain_splice)
    checks.check_noise_network(model.noise_network)
    if model.cleaner is not None:
        checks.check_cleaner(model.cleaner)
    if model.gain_network is not None:
        checks.check_gain_network(model.gain_network)
    if model.refiner is not None:
        checks.check_refiner(model.refiner)
    if model.shifts is not None:
        checks.check_shifts(model.shifts, states)
    if model.state_network is not None:
        checks.check_state_network(model.state_network, states)
        if model.rehearsal is not None:
            checks.check_activations(model.rehearsal, states, model.state_network.network.sizes[1])
    for name in "calibration", "shared_calibration":
        if (calibration := getattr(model, name)) is not None:
            check_calibration(name, calibration, is_second_pass=False)
    if model.second_pass is not None:
        _check_second_pass(model.second_pass, states)
    check_tuning(model.tuning)
    if not isinstance(model.info, dict):
        raise ModelError("info must be a JSON object")


def _check_second_pass(second: SecondPassModel, states: int) -> None:
    checks.check_encoder(second.encoder, states)
    checks.check_bigram(second.rival, states)
    if (second.shared_bigram is None) != (second.encoder.shared_output is None):
        raise ModelError("the encoder's shared output and the shared bigram belong together")
    if second.shared_bigram is not None:
        checks.check_bigram(second.shared_bigram, SHARED_STATES)
    if second.rehearsal is not None:
        checks.check_activations(second.rehearsal, states, len(second.encoder.first_bias))
    for name in "calibration", "shared_calibration":
        if (calibration := getattr(second, name)) is not None:
            check_calibration(f"second_pass.{name}", calibration, is_second_pass=True)
    if second.whisper is not None:
        checks.check_whisper(second.whisper)
    if second.rescoring is not None:
        check_rescoring(second.rescoring)
