import gc
import multiprocessing
import sys

import pytest

from overdin import SettingsError
from overdin.dictation import Dictation, DictationError
from tests.support.requirements import missing, require_module
from tests.support.speech import speak


@pytest.fixture(scope="module")
def folder(request):
    """Whisper tiny in CTranslate2's format. pytest's cache keeps it for the next run."""
    for name in ("faster_whisper", "torch", "transformers"):
        require_module(name)
    from ctranslate2.converters import TransformersConverter

    folder = request.config.cache.mkdir("whisper-tiny")
    if not (folder / "tokenizer.json").exists():
        converter = TransformersConverter("openai/whisper-tiny", copy_files=["tokenizer.json"])
        try:
            converter.convert(str(folder), quantization="int8", force=True)
        except OSError as error:
            missing(f"openai/whisper-tiny from Hugging Face ({error})")
    return folder


@pytest.mark.filterwarnings("ignore:.*fork")
def test_whisper_hears_speech_before_and_after_a_fork(folder):
    def listen():
        assert "open the window" in dictation.transcribe(speech, "en-GB").lower()

    def in_child():
        nonlocal dictation
        listen()
        dictation = None  # Frees what was inherited, as the end of a program does.
        gc.collect()

    dictation, speech = Dictation(f"whisper:{folder}", timeout=300), speak("open the window")
    dictation.prepare()
    listen()
    with pytest.raises(DictationError, match="does not know the language 'xx'"):
        dictation.transcribe(speech, "xx")
    if sys.platform == "linux":
        child = multiprocessing.get_context("fork").Process(target=in_child, daemon=True)
        child.start()
        child.join(300)
        assert child.exitcode == 0


def test_a_folder_without_a_tokenizer_is_refused_since_one_would_be_downloaded(tmp_path):
    (tmp_path / "model.bin").touch()
    with pytest.raises(SettingsError, match=r"has no tokenizer\.json"):
        Dictation(f"whisper:{tmp_path}")


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "faster_whisper", None)
    with pytest.raises(SettingsError, match=r"overdin\[dictation\]"):
        Dictation("whisper:tiny")


def test_a_wrong_name_or_damaged_model_names_the_cause(tmp_path):
    require_module("faster_whisper")
    for name in ("", "tinny", "./absent", str(tmp_path / "absent")):
        with pytest.raises(SettingsError, match=r"is no folder.* tiny"):
            Dictation(f"whisper:{name}")
    for name in ("model.bin", "tokenizer.json"):
        (tmp_path / name).write_text("{}")
    with pytest.raises(DictationError, match="cannot be loaded"):
        Dictation(f"whisper:{tmp_path}").prepare()
