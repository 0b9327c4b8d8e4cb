"""Everything that training learns, and its file."""

import zipfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from overdin.acoustic.encoder import Encoder
from overdin.acoustic.hmm import Hmms
from overdin.acoustic.mixtures import Mixtures
from overdin.acoustic.network import Network
from overdin.acoustic.rehearsal import Rehearsal
from overdin.acoustic.state_network import StateNetwork
from overdin.compensate.state_shifts import StateShifts
from overdin.enhance.plain_splice import NO_ENVIRONMENTS, EnvironmentCodebooks
from overdin.enhance.refiner import Refiner
from overdin.enhance.splice import Codebook
from overdin.errors import ModelError
from overdin.model import checks
from overdin.model.archive import build_record, load_record, read_fields, save_record
from overdin.search.judging.confidence import Calibration
from overdin.search.judging.rival import StateBigram

FORMAT_VERSION = 2
"""Version 1 opens as it is. It had no second pass, gain network, rehearsals or calibration for
spotting, and its noise network gave recursive EM no guidance."""

SHIPPED_MODEL = Path(__file__).parents[1] / "models" / "english.npz"
SHIPPED_REFINER = SHIPPED_MODEL.with_name("refiner.npz")
"""It is small and nothing depends on it, so it is kept where it can be replaced on its own."""

MAX_UNPACKED_BYTES = 256 * 2**20


class SecondPassModel(NamedTuple):
    encoder: Encoder
    rival: StateBigram
    calibration: Calibration | None = None
    """Of both passes' scores together."""
    rehearsal: Rehearsal | None = None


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
    rehearsal: Rehearsal | None = None
    """Of the state network."""
    refiner: Refiner | None = None
    """Of the gain network."""

    @classmethod
    def load(cls, path: Path | str | None = None) -> "Model":
        """Open a model file; by default, the shipped English model."""
        return _shipped() if path is None else _read(Path(path))

    def save(self, path: Path | str) -> None:
        """Write the model. An earlier file is replaced only by a whole one."""
        _check(self)
        save_record(self._replace(format_version=FORMAT_VERSION), Path(path))

    def __repr__(self) -> str:
        return f"<Model of {len(self.hmms.stay)} tied states>"


def ship(model: Model) -> None:
    """Make `model` the one that the package holds."""
    if not model.refiner:
        raise ModelError("the shipped model needs a refiner")
    model._replace(refiner=None).save(SHIPPED_MODEL)
    save_record(model.refiner, SHIPPED_REFINER)


@cache
def _shipped() -> Model:
    return _read(SHIPPED_MODEL)._replace(refiner=load_record(Refiner, SHIPPED_REFINER))


def _read(path: Path) -> Model:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ModelError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
        fields = read_fields(path)
        if (version := fields["format_version"]) not in range(1, FORMAT_VERSION + 1):
            raise ModelError(
                f"its format is version {version!r:.20} and this release reads "
                f"versions up to {FORMAT_VERSION}; upgrade Overdin"
            )
        model = build_record(Model, fields)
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
    if model.gain_network is not None:
        checks.check_gain_network(model.gain_network)
    if model.refiner is not None:
        checks.check_refiner(model.refiner)
    if model.shifts is not None:
        checks.check_shifts(model.shifts, states)
    if model.state_network is not None:
        checks.check_state_network(model.state_network, states)
        if model.rehearsal is not None:
            checks.check_rehearsal(model.rehearsal, states, model.state_network.network.sizes[1])
    if model.calibration is not None:
        checks.check_calibration("calibration", model.calibration, with_rival=False)
    if model.second_pass is not None:
        encoder, rival, calibration, rehearsal = model.second_pass
        checks.check_encoder(encoder, states)
        checks.check_bigram(rival, states)
        if rehearsal is not None:
            checks.check_rehearsal(rehearsal, states, len(encoder.first_bias))
        if calibration is not None:
            checks.check_calibration("second_pass.calibration", calibration, with_rival=True)
    if not isinstance(model.info, dict):
        raise ModelError("info must be a JSON object")
