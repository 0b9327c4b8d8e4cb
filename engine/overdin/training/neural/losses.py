"""What both passes' networks learn: frame labels by cross-entropy, and their sequence by MMI."""

import numpy as np
import torch
from torch import Tensor

from overdin.acoustic.state_bigram import StateBigram
from overdin.training.neural.mmi import mmi

_CROSS_ENTROPY_WEIGHT = 0.5
_ACOUSTIC_SCALE = 1 / 3
"""Of each frame's log likelihood, since neighbouring frames say much the same."""


def state_losses(logits: Tensor, labels: Tensor, bigram: StateBigram) -> dict[str, Tensor]:
    """`logits` are (steps, rows, states) and `labels` (frames, rows), whole frames to a step."""
    log_posteriors = logits.log_softmax(dim=2)
    by_step = labels.long().view(len(logits), -1, labels.shape[1]).transpose(1, 2)
    cross_entropy = -log_posteriors.gather(2, by_step).mean()

    scores = (log_posteriors.detach() - torch.from_numpy(np.log(bigram.priors))) * _ACOUSTIC_SCALE
    likelihoods = scores.clamp_(min=-12).exp_().transpose(1, 2).contiguous()
    objective, gradient = mmi(likelihoods.numpy(), labels.numpy(), bigram)
    # A term with the objective's gradient, then shifted to have its value too.
    sequence = -(log_posteriors * torch.from_numpy(gradient).transpose(1, 2)).sum() / labels.numel()
    sequence = sequence - sequence.detach() - objective / _ACOUSTIC_SCALE / labels.numel()
    return {"cross-entropy": _CROSS_ENTROPY_WEIGHT * cross_entropy, "MMI": sequence}
