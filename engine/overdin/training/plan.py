"""The settings of a training run, and the recordings that it learns from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from overdin.languages.common_words import CommonWord
from overdin.training.corpora.corpus import Utterance
from overdin.training.gaussian.rest import FORMS
from overdin.units import Floats

MODES = ("clean", "multi-condition", *FORMS)
"""How the mixtures are trained: on the speech as it is, in added noise, or by a form of REST."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The sizes of a model and of its training. A step is about 150 seconds of scenes."""

    mode: str = "clean"
    """One of `MODES`."""
    states: int = 640
    components: int = 8
    noise_steps: int = 0
    """With 0, the shipped noise network, or the base model's, is kept."""
    state_steps: int = 0
    """With 0, the model has Gaussian mixtures and no state network."""
    encoder_steps: int = 0
    """With 0, the model has no second pass. One of these steps is about 50 seconds of scenes."""
    whisper: str = "openai/whisper-base"
    """The encoder to start from: a name on Hugging Face, or a `model.safetensors` file."""
    taught_steps: int = 0
    """Further steps for the state network, with the encoder as its teacher."""
    cleaner_steps: int = 0
    """With 0, audio is cleaned as the base model cleans it, or by the front end's own gains."""
    scenes: int = 1200
    """For SPLICE, the state network's priors, and the activation statistics."""
    trials: int = 4000
    """How many held-out utterances calibrate the confidences."""
    training_trials: int = 0
    """Further trials for the second pass, from English training speech too large to memorize."""
    favoured_words: tuple[str, ...] = ()
    """Words that scenes draw more often, such as the digits."""


@dataclass(frozen=True)
class Material:
    """Transcribed speech, and noise recordings at 16 kHz.

    Speech in other languages than English has its sounds in a field `phones`, as IPA with spaces
    between the words.
    """

    utterances: Sequence[Utterance]
    noises: Sequence[Floats]
    rooms: Sequence[Floats] = ()
    """Measured impulse responses."""
    songs: Sequence[Floats] = ()
    """Recordings of music."""
    common_words: Mapping[str, Sequence[CommonWord]] = field(default_factory=dict)
    """For calibrating on languages whose lists are not shipped, by their tags."""
