"""Integer least squares, which chooses the whole wavelengths that best match delays."""

from __future__ import annotations

import numpy as np

from rfbfn.arrays import Floats

_KEPT = 256
"""How many partial solutions are followed at once."""
_PULL = 1e-4
"""The weight of a slight preference for the smaller numbers, which breaks ties."""


def nearest_integers(matrix: Floats, offsets: Floats, binary: np.ndarray) -> Floats:
    """Whole-number vectors x, [solution, unknown], with a small |matrix·x + offsets|, best first.

    The `binary` unknowns are 0 or 1. Each unknown in turn is rounded both ways while the later ones
    stay real, and only the best partial solutions go on: the M-algorithm (Anderson and Mohan,
    IEEE Trans. Commun., 1984).
    """
    count = len(binary)
    gram = matrix.T @ matrix
    pull = _PULL * max(gram.trace() / max(count, 1), 1.0)
    preferred = np.where(binary, 0.45, -0.05) - 0.1 / np.sqrt(np.arange(count) + 2)
    covariance = np.linalg.inv(gram + pull * np.eye(count))
    real = covariance @ (pull * preferred - matrix.T @ offsets)
    factor = np.linalg.cholesky(covariance)

    chosen, errors = np.zeros((1, 0)), np.zeros((1, 0))
    for k in range(count):
        best = real[k] + errors @ factor[k, :k]
        below = np.zeros_like(best) if binary[k] else np.floor(best)
        values = np.concatenate([below, below + 1])
        error = (values - np.tile(best, 2)) / factor[k, k]
        chosen = np.column_stack([np.tile(chosen, (2, 1)), values])
        errors = np.column_stack([np.tile(errors, (2, 1)), error])
        kept = (errors**2).sum(axis=1).argsort(kind="stable")[:_KEPT]
        chosen, errors = chosen[kept], errors[kept]
    return chosen
