"""A guard on real speech: a sample of the development benchmark stays within its error rate."""

import json

import jiwer
import pytest
import soundfile

from benchmarks.noisy.build import build
from overdin import Grammar, Recognizer
from tests.support.engine import heard, run
from tests.support.requirements import require_shared


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    build(require_shared() / "data", "dev", folder)
    return folder


def recognize(bench, task, stride):
    recognizer = Recognizer(Grammar.from_file(bench / f"{task}.gram"))
    for line in (bench / f"{task}.jsonl").read_text().splitlines()[::stride]:
        row = json.loads(line)
        samples, rate = soundfile.read(bench / row["audio_filepath"], dtype="int16")
        yield row["text"], heard(run(recognizer, samples, sample_rate=rate, noise=False))


# A point and a half above each sample's own error, which the CPU's rounding moves a little.
@pytest.mark.parametrize(
    ("task", "limit"), [("digits", 0.117), ("commands", 0.076), ("words", 0.172), ("census", 0.081)]
)
def test_word_error(bench, task, limit):
    said, recognized = zip(*recognize(bench, task, 5), strict=True)
    assert jiwer.wer(list(said), list(recognized)) < limit


def test_rejection(bench):
    fired = [bool(recognized) for _, recognized in recognize(bench, "reject", 2)]
    assert sum(fired) / len(fired) < 0.07
