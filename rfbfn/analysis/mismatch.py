"""The mismatch of patches on the network's own board, as it shows at the beam ports."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rfbfn.analysis.figures import Figures
from rfbfn.arrays import Complexes, Floats

_CONNECTOR_REFLECTION = 0.1
"""The reflection that a real connector may have, which is not attributed to the patches."""
_LEAST_ROUND_TRIP = 0.1
"""The least round-trip transmission at which the measured ports can show the patches' mismatch."""
_LEAST_ACCEPTED = 0.01


def round_trips(model: Figures) -> Floats:
    """The waves [out, in, *batch] that come back if every antenna reflects all that it gets."""
    through = model.s[-model.elements :, : -model.elements]
    return np.asarray(np.abs(np.einsum("ao...,ai...->oi...", through, through)))


def with_mismatch(seen: Figures, model: Figures) -> Figures:
    """`seen`, whose antenna ports are hidden, with the mismatch loss that its beam ports show.

    That is the mismatch of `model`, at the same frequencies, changed by as much as the waves that
    come back have changed. Only their magnitudes count, so cables do not matter.
    """
    assert seen.loaded and model.loaded
    modelled = np.where(np.isnan(seen.returned), np.nan, model.returned)
    change = _reflected_share(seen.returned, model) - _reflected_share(modelled, model)
    accepted = (model.loaded.accepted - change).clip(_LEAST_ACCEPTED, 1)
    return replace(seen, loaded=seen.loaded._replace(accepted=accepted))


def _reflected_share(returned: Complexes, model: Figures) -> Floats:
    """The |Γ|² of identical patches that best fits each beam's returned waves, [beam, *batch]."""
    own = np.abs(model.s[: -model.elements, : -model.elements]) ** 2
    own[np.diag_indices(len(own))] += _CONNECTOR_REFLECTION**2
    from_patches = np.sqrt((np.abs(returned) ** 2 - own).clip(min=0))
    paths = np.where(np.isnan(returned), 0, round_trips(model))
    total = (paths**2).sum(axis=0)
    visible = np.where(total > _LEAST_ROUND_TRIP**2, total, np.nan)
    return np.asarray((np.nansum(from_patches * paths, axis=0) / visible) ** 2)
