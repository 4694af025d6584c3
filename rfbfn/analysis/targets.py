"""The targets that a spec sets for its beams, with the defaults that depend on those beams."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from math import degrees, pi, radians

import numpy as np

from rfbfn.analysis.factors import factors
from rfbfn.analysis.figures import LOBES, MERITS, Figures
from rfbfn.analysis.findings import Scope, Target
from rfbfn.analysis.lobes import wave_db
from rfbfn.arrays import Floats
from rfbfn.spec import Spec
from rfbfn.spec.conditions import Targets
from rfbfn.synthesis.plan import Beam

GRATING_LOBE_LEVEL = -3.0
"""In dB. With a higher second lobe of any kind, a steered beam's direction is ambiguous."""
SIDELOBE_RISE = {"centre": 3.0, "band": 5.0}
"""In dB: how far coupling and errors may raise sidelobes above those of the exact weights."""
COLUMN_SIDELOBES = -20.0
"""In dB. Down to this, openEMS finds a series-fed column's sidelobes within 3 dB of the model's."""
GAIN_DROP = 3.0
"""In dB: how far a beam's gain may fall within the band, from that at the design frequency."""

MISMATCH_LOSS = 1.0
"""The most mismatch loss of patches at the design frequency, in dB. It is that of a VSWR of 2.7."""

POINTING = {"centre": 0.1, "band": 0.25}
"""How far a beam may point from where exact weights would, as a share of its half-power width."""

_LOW_SIDELOBES = -30.0
"""In dB. Weights with lower sidelobes or none, such as binomial ones, count as having these."""
_EVEN_STEPS = radians(10)
_ROUNDING = 0.1


def model_targets(spec: Spec, centre: Figures, shifted: bool = False) -> list[Target]:
    """What a design must meet. `centre` has its beams in one switch state.

    With no band, the band's targets hold at the design frequency: those that the spec sets, and
    the defaults for figures that have no other target.
    """
    at_centre, in_band = centre_targets(spec, centre, shifted), band_targets(spec, centre)
    if spec.band:
        return [*at_centre, *in_band]
    judged = {target.merit.name for target in at_centre}
    for target in in_band:
        if (name := target.merit.name) in _asked_limits(spec, "band_"):
            basis = f"targets.band_{name}, at the design frequency since there is no band"
            at_centre.append(replace(target, basis=basis))
        elif name not in judged and _is_absolute(target, spec):
            at_centre.append(replace(target, scope="centre"))
    return at_centre


def board_targets(spec: Spec, centre: Figures, shifted: bool = False) -> list[Target]:
    """What a board that was made must meet. `centre` has its beams in one switch state.

    The defaults for the design frequency leave no room for a real laminate, so the band's limits
    take their place. A target that the spec adds or tightens holds for the real board too.
    """
    in_band = band_targets(spec, centre)
    at_centre = {t.merit.name: replace(t, scope="centre") for t in in_band if _is_absolute(t, spec)}
    asked, usual = (_centre_limits(each, shifted) for each in (spec.targets, default_targets(spec)))
    band_is_asked = _asked_limits(spec, "band_")
    for target in centre_targets(spec, centre, shifted):
        name, merit = target.merit.name, target.merit
        if name not in asked:
            at_centre.setdefault(name, target)
            continue
        limit, of_band = np.array(asked[name]), at_centre.get(name)
        tightened = name not in usual or merit.margin(limit, usual[name]) > 0
        if of_band is None:
            holds = limit != usual.get(name)
        else:  # a default for the band must not fail a board that meets what the spec asks
            holds = name not in band_is_asked and merit.margin(limit, of_band.loosest) < 0
        if tightened or holds:
            at_centre[name] = target
    return [*at_centre.values(), *(in_band if spec.band else ())]


def centre_targets(spec: Spec, centre: Figures, shifted: bool = False) -> list[Target]:
    """The targets at the design frequency. The second switch state has some of its own."""
    defaults = [
        *_sidelobe_target(spec, centre, SIDELOBE_RISE["band" if shifted else "centre"], "centre"),
        *_grating_lobe_target(spec, centre),
        *_direction_target(spec, centre, "centre"),
        Target(MERITS["mismatch_loss"], MISMATCH_LOSS),
    ]
    return _with_limits(defaults, _centre_limits(spec.targets, shifted), centre, "centre")


def band_targets(spec: Spec, centre: Figures) -> list[Target]:
    """The targets across the band. They also define the usable band."""
    defaults = [
        *_sidelobe_target(spec, centre, SIDELOBE_RISE["band"], "band"),
        *_direction_target(spec, centre, "band"),
        *_gain_target(centre),
    ]
    return _with_limits(defaults, _limits(spec.targets, "band_"), centre, "band")


def beyond_horizon(spec: Spec, centre: Figures) -> Iterator[str]:
    """A sentence on the widest steered beam, if the antennas are too close to point it anywhere."""
    steps = {
        beam.name: max(abs(factor.boresight) for factor in factors(beam, spec.array.rows))
        for beam in centre.beams
        if _is_steered(beam, spec)
    }
    name = max(steps, key=steps.__getitem__, default=None)
    if name and (needed := round(steps[name] / (2 * pi), 3)) > round(spec.array.spacing, 3):
        yield (
            f"Beam {name} points beyond the horizon. Its phase step of {degrees(steps[name]):.0f}° "
            f"needs an array.spacing of more than {needed:g}, and that is {spec.array.spacing:.3g}."
        )


@lru_cache(maxsize=8)
def default_targets(spec: Spec) -> Targets:
    """The targets that the spec would have with no `[targets]` table."""
    return Spec.from_dict(spec.to_dict() | {"targets": {}}).targets


def with_exact_weights(centre: Figures, name: str) -> Floats:
    """Each beam's level of one of `LOBES`, or its null depth, from exactly its wanted weights."""
    if name == "sidelobe_level" and not centre.loaded:
        return _array_factor_sidelobes(centre)
    beams = [[cut.exact for cut in cuts] for cuts in centre.cuts]
    if name in LOBES:
        return np.asarray(np.fmax.reduce([[getattr(c, name) for c in cuts] for cuts in beams], 1))
    return np.asarray(np.fmin.reduce([[cut.null.depth for cut in cuts] for cuts in beams], 1))


def _array_factor_sidelobes(centre: Figures) -> Floats:
    s = np.zeros(centre.s.shape[:2], complex)
    s[-centre.elements :, list(centre.ports)] = np.transpose([b.wanted for b in centre.beams])
    return replace(centre, s=s, loaded=None).sidelobe_level


def _with_limits(
    defaults: Iterable[Target], limits: Mapping[str, float], centre: Figures, scope: Scope
) -> list[Target]:
    """The spec's limits, and the defaults that they do not replace, on the figures that exist."""
    targets = {target.merit.name: target for target in defaults}
    targets |= {name: Target(MERITS[name], limit, scope) for name, limit in limits.items()}
    waived = {name for name in LOBES if limits.get(name) == 0}
    if limits.get("phase_step_error", 0) >= pi:
        waived.add("phase_step_error")
    return [targets[name] for name in centre.merits if name in targets.keys() - waived]


def _sidelobe_target(spec: Spec, centre: Figures, rise: float, scope: Scope) -> Iterator[Target]:
    """For radiated beams, and for any whose taper names a level. Two antennas have no sidelobe."""
    tapers = spec.network.tapers or [spec.taper] * spec.network.follows_taper
    levels = [taper.sidelobe_level for taper in tapers if taper.sidelobe_level is not None]
    rows = spec.array.rows
    has_sidelobes = max(rows, centre.elements // rows, spec.array.column) > 2
    if not (centre.loaded or levels) or not has_sidelobes or spec.targets.sidelobe_level == 0:
        return
    exact = np.fmax(with_exact_weights(centre, "sidelobe_level"), min([_LOW_SIDELOBES, *levels]))
    limits, basis = exact + rise, f"{rise:g} dB above what exact weights give"
    short = _array_factor_sidelobes(centre) - max(levels, default=0)
    if 0 < len(levels) == len(tapers) and short.max() > _ROUNDING:
        # The weights miss the level that was asked for, as a Taylor taper's do on a small array.
        limits, basis = limits - short.clip(min=0), f"{rise:g} dB above the taper's level"
    if spec.array.column > 2 and (limits < COLUMN_SIDELOBES).any():
        limits = np.maximum(limits, COLUMN_SIDELOBES)
        basis += f", down to {COLUMN_SIDELOBES:g} dB"
    if spec.network.beam_switch:
        limits = wave_db(10 ** (limits / 20) + 2 * spec.switch.leakage)
        basis += ", with the beam switch's leakage"
    too_high = (limits > GRATING_LOBE_LEVEL) & [_is_steered(beam, spec) for beam in centre.beams]
    if too_high.any():
        limits = np.where(too_high, GRATING_LOBE_LEVEL, limits)
        basis += f", up to {GRATING_LOBE_LEVEL:g} dB"
    if (asked := spec.targets.sidelobe_level) is not None:
        step = SIDELOBE_RISE["band"] - SIDELOBE_RISE["centre"]
        limits = np.fmax(limits, asked + step)
        basis = f"{basis}, or {step:g} dB above targets.sidelobe_level"
    yield Target(MERITS["sidelobe_level"], _by_name(centre, limits), scope, basis)


def _grating_lobe_target(spec: Spec, centre: Figures) -> Iterator[Target]:
    if steered := [beam.name for beam in centre.beams if _is_steered(beam, spec)]:
        yield Target(MERITS["grating_lobe_level"], dict.fromkeys(steered, GRATING_LOBE_LEVEL))


def _is_steered(beam: Beam, spec: Spec) -> bool:
    """Whether it is meant to have one main lobe.

    Weights that are given outright count if their phase steps are even, unless their signs
    alternate, which is a difference beam.
    """
    by_steps = spec.network.follows_taper or bool(spec.network.tapers)
    for factor in factors(beam, spec.array.rows):
        steps = factor.weights[1:] * factor.weights[:-1].conj()
        even = (abs(np.angle(steps * steps.sum().conj())) < _EVEN_STEPS).all() and steps.all()
        alternating = abs(np.angle(steps.sum())) > pi - _EVEN_STEPS
        if factor.difference or not (by_steps or (even and not alternating)):
            return False
    return True


def _direction_target(spec: Spec, centre: Figures, scope: Scope) -> Iterator[Target]:
    """For patches on the network's board, where it takes the place of the phase steps."""
    if not (centre.loaded and spec.array.on_board):
        return
    widths = np.array([cuts[0].exact.half_power_width for cuts in centre.cuts])
    if limits := _by_name(centre, POINTING[scope] * widths):
        basis = f"{POINTING[scope]:.0%} of the beam's half-power width"
        yield Target(MERITS["direction_error"], limits, scope, basis)


def _gain_target(centre: Figures) -> Iterator[Target]:
    if centre.loaded and (limits := _by_name(centre, centre.realised_gain - GAIN_DROP)):
        basis = f"{GAIN_DROP:g} dB below its gain at the design frequency"
        yield Target(MERITS["realised_gain"], limits, "band", basis)


def _is_absolute(target: Target, spec: Spec) -> bool:
    """Whether a target is absolute.

    The default for gain in the band is relative to the centre's.
    """
    return target.merit.name != "realised_gain" or spec.targets.band_realised_gain is not None


def _by_name(centre: Figures, limits: Floats) -> dict[str, float]:
    pairs = zip(centre.beams, limits.tolist(), strict=True)
    return {beam.name: limit for beam, limit in pairs if np.isfinite(limit)}


def _centre_limits(targets: Targets, shifted: bool) -> dict[str, float]:
    return _limits(targets, "") | (_limits(targets, "shifted_") if shifted else {})


def _asked_limits(spec: Spec, prefix: str) -> dict[str, float]:
    """The limits that the user wrote, or that a saved spec has at other than their defaults."""
    usual, typed = _limits(default_targets(spec), prefix), spec.targets.typed_keys
    return {
        name: limit
        for name, limit in _limits(spec.targets, prefix).items()
        if limit != usual.get(name) or f"targets.{prefix}{name}" in typed
    }


def _limits(targets: Targets, prefix: str) -> dict[str, float]:
    limits = {name: getattr(targets, prefix + name, None) for name in MERITS}
    return {name: limit for name, limit in limits.items() if limit is not None}
