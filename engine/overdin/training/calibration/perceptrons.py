"""Fitting a small perceptron that tells right results from each kind of false one."""

import numpy as np

from overdin.acoustic.mixtures import posteriors
from overdin.confidence.calibration import Perceptron
from overdin.units import Doubles, Floats, Ints

RIGHT = 0
_UNITS = 16
_ROUNDS = 500
_STARTS = 4
"""A single fit's confidence in one phrase can be 0.4 or 0.8, by its random start alone."""

_WEIGHT_DECAY = 40.0
"""A Gaussian prior's precision. Held-out speech is scarce, so the fit is kept smooth."""


def joined(first: Perceptron, second: Perceptron) -> Perceptron:
    """One whose odds against being right are the mean of theirs."""
    left, right = first.output[:-1], second.output[:-1]
    biases = np.append(first.output[-1], second.output[-1]) + np.log(2)
    output = np.block([[left, np.zeros_like(right)], [np.zeros_like(left), right], [biases]])
    return Perceptron(np.hstack((first.hidden, second.hidden)), output)


def fit_perceptron(inputs: Doubles, classes: Ints, importance: Doubles, faults: int) -> Perceptron:
    """The mean log odds of several fits to (examples, inputs).

    Each example's class is `RIGHT`, or its fault, counted from 1.
    """
    centre, spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-6
    x = np.column_stack(((inputs - centre) / spread, np.ones(len(inputs)))).astype(np.float32)
    truth, rng = np.eye(faults + 1, dtype=np.float32)[classes], np.random.default_rng(0)
    fits = [_descend(x, truth, importance, rng) for _ in range(_STARTS)]
    hidden = np.hstack([fit.hidden for fit in fits])
    biases = np.sum([fit.output[-1] for fit in fits], axis=0)
    output = np.vstack([*(fit.output[:-1] for fit in fits), biases]) / _STARTS
    scaled = hidden[:-1] / spread[:, None]
    return Perceptron(np.vstack((scaled, hidden[-1] - centre @ scaled)), output)


def _descend(x: Floats, truth: Floats, importance: Doubles, rng: np.random.Generator) -> Perceptron:
    """Minimize the cross-entropy by Adam, over all examples at once."""
    hidden = 0.2 * rng.standard_normal((x.shape[1], _UNITS), np.float32)
    output = 0.2 * rng.standard_normal((_UNITS + 1, truth.shape[1] - 1), np.float32)
    moments = [np.zeros((2, *weights.shape)) for weights in (hidden, output)]
    for done in range(_ROUNDS):
        units = np.tanh(x @ hidden)
        chances = posteriors(np.pad(-(units @ output[:-1] + output[-1]), ((0, 0), (1, 0))))
        errors = (importance[:, None] * (truth - chances)[:, 1:]).astype(np.float32)
        gradients = (
            x.T @ (errors @ output[:-1].T * (1 - units**2)) + _WEIGHT_DECAY * hidden,
            np.vstack((units.T @ errors + _WEIGHT_DECAY / 10 * output[:-1], errors.sum(axis=0))),
        )
        for weights, gradient, (mean, square) in zip(
            (hidden, output), gradients, moments, strict=True
        ):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            weights -= 0.03 * (1 - done / _ROUNDS) * mean / (np.sqrt(square) + 1e-9)
    return Perceptron(hidden.astype(np.float64), output.astype(np.float64))
