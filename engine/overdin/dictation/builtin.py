"""Dictation by the Whisper that ships for rescoring."""

from itertools import islice

from overdin.acoustic.whisper import WINDOW_FRAMES, WhisperRuntime, runtime_of
from overdin.dictation.engine import Deadline, DictationError, Transcript, max_tokens
from overdin.features.bands import FINE_BANK, log_bands
from overdin.model import Model
from overdin.units import Floats


class Builtin:
    """Greedy decoding, with the probability of each token."""

    name = "builtin"
    concurrency = 1

    def prepare(self) -> None:
        _ = self._whisper().published_encoder

    def transcribe(self, samples: Floats, language: str, deadline: Deadline) -> Transcript:
        whisper, bands = self._whisper(), log_bands(samples, FINE_BANK)
        if whisper.tokenizer.token_to_id(f"<|{language}|>") is None:
            raise DictationError(f"does not know the language {language!r:.20}")
        steps, most = list[tuple[int, float]](), max_tokens(samples)
        for start in range(0, len(bands), WINDOW_FRAMES):
            audio = whisper.encode_window(bands[start : start + WINDOW_FRAMES])
            for step in islice(whisper.greedy(audio, language), most):
                deadline.left()
                steps.append(step)
        decode = whisper.tokenizer.decode
        pieces = [(decode([token]), probability) for token, probability in steps]
        return Transcript(decode([token for token, _ in steps]), pieces)

    @staticmethod
    def _whisper() -> WhisperRuntime:
        second_pass = Model.load().second_pass
        assert second_pass and second_pass.whisper
        return runtime_of(second_pass.whisper)
