"""The Nolen, Blass and Butler matrices: three ways to choose an isometry and factor it."""

from __future__ import annotations

from collections.abc import Sequence
from math import pi

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError
from rfbfn.spec import Spec
from rfbfn.synthesis.beams import (
    NEGLIGIBLE,
    Wanted,
    nearest_orthogonal,
    stein_limit,
    wanted_beams,
    weight_matrix,
)
from rfbfn.synthesis.meshes import (
    balanced_tree,
    bit_reversed,
    core_with_splitters,
    parallel_rows,
    put_in_order,
    shallowest,
    tree,
)
from rfbfn.synthesis.plan import Plan
from rfbfn.synthesis.rails import Mesh, rails_plan
from rfbfn.synthesis.rotations import triangle

_TRY_BLASS = 'set network.topology = "blass"'
_TEES = (
    "The feed's tees do not isolate its outputs, so the taper holds only as well as the antennas "
    "match each other."
)
_SLIGHTEST_PAD = 0.97
"""An attenuator of a gain nearer 1 would do less than a resistor's tolerance and its pads do."""
_LEAST_INDEPENDENCE = 1e-3
"""The smallest singular value at which the nearest orthogonal beams are still well defined."""


def nolen(spec: Spec) -> Plan:
    """The lossless matrix of the paper's section 2.1: a series row for each beam."""
    beams, weights = _beams(spec)
    elements = len(weights)
    if len(beams) > elements:
        raise InputError(
            f"network.beams: a Nolen matrix has no more beams than elements, here {elements}. "
            f"Ask for fewer than {len(beams)}, or {_TRY_BLASS}."
        )
    if np.linalg.svd(weights, compute_uv=False)[-1] < _LEAST_INDEPENDENCE:
        raise InputError(
            "network: a Nolen matrix needs orthogonal beams, and one of these is almost a sum of "
            f"the others. Move them apart, or {_TRY_BLASS}."
        )
    overlap = abs(weights.conj().T @ weights - np.eye(len(beams))).max()
    note = (
        f"The beams are up to {overlap:.2%} correlated, so a lossless matrix gives the nearest "
        'orthogonal set. The "blass" topology makes them exactly.'
    )
    rows = triangle(nearest_orthogonal(weights)[::-1])
    steps = [step for row in rows for step in row]
    mesh = Mesh({m: m for m in range(len(beams))}, steps[::-1], range(elements)[::-1])
    return rails_plan(spec, beams, mesh, notes=[note] if overlap > 5e-5 else [])


def blass(spec: Spec) -> Plan:
    """Any beams at Stein's limit: the power that they cannot have goes to the fewest loads."""
    beams, weights = _beams(spec)
    if len(beams) == 1:
        if (divider := feed_divider(spec)) == "tee":
            return rails_plan(spec, beams, balanced_tree(weights), notes=[_TEES], divider=divider)
        mesh = tree(weights, spec.layout.antenna_order == "in-order")
        return rails_plan(spec, beams, mesh, divider=divider)
    return passive_plan(spec, beams, weights * np.sqrt(stein_limit(weights)))


def passive_plan(
    spec: Spec, beams: Sequence[Wanted], matrix: Complexes, notes: Sequence[str] = ()
) -> Plan:
    """Any passive matrix[antenna, beam], but for a phase at each beam port."""
    mesh = shallowest(np.vstack([matrix, _lost_waves(matrix)]), len(matrix))
    return rails_plan(spec, beams, _as_asked(spec, mesh), notes=notes)


def _lost_waves(scaled: Complexes) -> Complexes:
    """The rows L, one for each load, with LᴴL = I - WᴴW."""
    groups = parallel_rows(scaled)
    merged = np.array([_merged(scaled[group]) for group in groups])
    overlaps = merged @ merged.conj().T
    powers = overlaps.diagonal().real
    if len(merged) == scaled.shape[1] and abs(overlaps - np.diag(powers)).max() < NEGLIGIBLE:
        # A lossless matrix and then a taper, so each load can tap a single rail.
        short = powers < 1 - 100 * NEGLIGIBLE
        return np.asarray(merged[short] * np.sqrt(1 / powers[short, None] - 1))
    deficits, modes = np.linalg.eigh(np.eye(scaled.shape[1]) - scaled.conj().T @ scaled)
    short = deficits > 100 * NEGLIGIBLE
    lost = (modes[:, short] * np.sqrt(deficits[short])).conj().T
    return np.asarray(np.linalg.qr(lost, mode="r"))  # its zeros save couplers


def _merged(rows: Complexes) -> Complexes:
    """The one row from which a splitter makes these parallel ones."""
    return np.asarray(rows[0] * (np.linalg.norm(rows) / np.linalg.norm(rows[0])))


def butler(spec: Spec) -> Plan:
    """Hybrids and crossovers, splitters where elements outnumber beams, and attenuators."""
    beams, weights = _beams(spec)
    _require_butler_beams(beams, weights)
    count, elements = len(beams), len(weights)
    groups = [list(range(first, elements, count)) for first in bit_reversed(count)]
    norms = np.empty(elements)
    for group in groups:
        norms[group] = np.linalg.norm(weights[group])
    mesh = core_with_splitters(weights / norms[:, None], groups, bit_reversed(count), elements)
    gains = norms / norms.max()
    slightest = gains[gains > _SLIGHTEST_PAD].min()
    note = (
        f"Attenuators of up to {-20 * np.log10(slightest):.2f} dB are left out, so some antennas "
        "get that much more than the taper."
    )
    gains[gains > _SLIGHTEST_PAD] = 1
    notes = [note] if slightest < 0.999 else []
    if spec.network.high_power and gains.min() < 1:
        mesh = _with_taps(weights / norms[:, None], gains, groups)
        gains[:] = 1
    return rails_plan(spec, beams, _as_asked(spec, mesh), gains.tolist(), notes)


def _with_taps(matrix: Complexes, gains: Floats, groups: Sequence[Sequence[int]]) -> Mesh:
    """A Butler matrix in which couplers take the attenuators' share of the power to loads."""
    rows, tapped = list(matrix * gains[:, None]), [list(group) for group in groups]
    for group in tapped:
        if (gain := gains[group[0]]) < 1:
            rows.append(_merged(matrix[group]) * np.sqrt(1 - gain**2))
            group.append(len(rows) - 1)
    return core_with_splitters(np.array(rows), tapped, bit_reversed(len(groups)), len(matrix))


def _as_asked(spec: Spec, mesh: Mesh) -> Mesh:
    return put_in_order(mesh) if spec.layout.antenna_order == "in-order" else mesh


def _require_butler_beams(beams: Sequence[Wanted], weights: Complexes) -> None:
    count, elements = len(beams), len(weights)
    if count < 2 or count.bit_count() != 1 or count > elements:
        raise InputError(
            f"network.beams: a Butler matrix has 2, 4, 8, 16, 32 or 64 beams and at least as many "
            f"elements, not {count} and {elements}. Change those, or {_TRY_BLASS}."
        )
    fan = np.exp(-2j * pi * np.outer(range(elements), range(count)) / count)
    if abs(weights - weights[:, :1] * fan).max() > 1e-9:
        raise InputError(
            f"network: a Butler matrix's beams share one taper, and their phase steps are "
            f"{360 / count:g}° apart. Set network.beams = {count}, or {_TRY_BLASS}."
        )


def _beams(spec: Spec) -> tuple[list[Wanted], Complexes]:
    beams = wanted_beams(spec)
    weights = weight_matrix(beams)
    for number, row in enumerate(weights, 1):
        if abs(row).max() < 1e-9:
            raise InputError(
                f"network: no beam gives A{number} any power. Remove that element, or use a "
                "shallower taper."
            )
    return beams, weights


def feed_divider(spec: Spec) -> str | None:
    """The kind of divider in a feed for one beam, or None if couplers and loads are used.

    A Wilkinson divider matches only while its chip spans under a tenth of a wavelength.
    """
    network = spec.network
    if (network.topology, network.beams) != ("blass", 1):
        return None
    if network.divider or network.coupler != "smallest" or network.high_power:
        return network.divider
    span = spec.components.resistor.pad_pitch * spec.substrate.permittivity**0.5
    return "wilkinson" if span < spec.wavelength / 10 else "tee"
