import jiwer
import numpy as np
import pytest
from scipy.stats import binomtest

from overdin.training.evaluation.word_errors import (
    TextPair,
    confusions,
    count_errors,
    error_interval,
)


def test_the_counts_are_those_of_jiwer():
    rng = np.random.default_rng(0)
    texts = [" ".join(rng.choice([*"abc"], rng.integers(1, 6))) for _ in range(80)]
    expected = jiwer.process_words(texts[:40], texts[40:])
    counts = count_errors([*map(TextPair, texts[:40], texts[40:])])
    assert counts[2:] == (expected.substitutions, expected.deletions, expected.insertions)
    assert counts.rate == pytest.approx(expected.wer)


def test_noise_and_silence_count_too():
    results = [TextPair("", "go go"), TextPair("stop", ""), TextPair("go left", "no left")]
    assert confusions(results) == {("", "go"): 2, ("stop", ""): 1, ("go", "no"): 1}
    assert count_errors(results[:1]).rate is None
    assert error_interval(results[:1] * 5) is None


def test_the_interval_is_binomial_for_single_words_and_wider_when_errors_come_in_runs():
    def interval(length):
        wrong, right = (
            TextPair("a " * length, "b " * length),
            TextPair("a " * length, "a " * length),
        )
        return error_interval([wrong] * (80 // length) + [right] * (320 // length))

    np.testing.assert_allclose(interval(1), binomtest(80, 400).proportion_ci(), atol=0.008)
    assert np.ptp(interval(8)) > 2 * np.ptp(interval(1))
    assert error_interval([TextPair("a", "a")] * 100) == (0, pytest.approx(0.03, abs=0.001))
