"""Models of microstrip discontinuities. Each returns S[out, in, *batch].

They are published formulas, with the corrections of `fitted` to their lengths and capacitances.
`medium.with_fit({})` gives the formula alone.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from rfbfn.arrays import Complexes, Floats, Quantity
from rfbfn.microstrip.fitted import (
    CLOSEST,
    HIGHEST_COUPLER,
    PITCHES,
    correction,
    electrical_height,
    narrowness,
    terms,
)
from rfbfn.microstrip.line import FREE_SPACE_IMPEDANCE, Line
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import (
    Z0,
    cascade,
    extended,
    l_section,
    mirrored,
    series,
    shunt,
    star,
)
from rfbfn.spec.units import MU_0

ArmRole: TypeAlias = Literal["series", "shunt", "rail", "end rung", "middle rung"]
"""The first two are the arms of a one-section hybrid, and the rest those of a two-section one."""
_OF_A_FORK = "arm inductance", "stem inductance", "capacitance"


def mitred_bend(medium: Medium, width: float, mitre: float) -> Complexes:
    """A right angle with this share of its diagonal cut away, between the ends of the cut.

    Kirschning, Jansen and Koster, IEEE MTT-S Digest, 1983, give it for a half: 0.2 < w/h < 6,
    2.36 < εr < 10.4. A deeper cut takes capacitance away, and adds inductance.
    """
    line, height, permittivity = medium.line(width), medium.substrate.height, medium.permittivity
    ratio, deeper = line.width / height, 2 * mitre - 1
    capacitance = (
        1e-12 * line.width * ((3.93 * permittivity + 0.62) * ratio + 7.6 * permittivity + 3.8)
    )
    inductance = 440e-9 * height * (1 - 1.062 * np.exp(-0.177 * ratio**0.947))
    shape, plate = terms(medium, narrowness(line), deeper), plate_width(line, height)
    shift = plate * correction(medium.fit, "bend length", shape) - width / 4
    removed = width * deeper * (1 + deeper / 2)
    extra = _admittance(line, plate * correction(medium.fit, "bend capacitance", shape) - removed)
    lead = line.s(width * (0.25 + deeper), shift + removed / 4)
    arm = cascade(lead, series(1j * medium.omega * inductance))
    return cascade(arm, shunt(1j * medium.omega * capacitance + extra), arm[::-1, ::-1])


def jog(medium: Medium, width: Quantity, length: Quantity, offset: Quantity) -> Complexes:
    """The line between a left turn and a right one, including the coupling between those bends.

    The lines before and after it run the same way, so their mutual inductance adds delay. That
    falls as the square of their offset, and is most of a degree in a coupler's shallow arm.
    """
    line, height = medium.line(width), medium.substrate.height
    closeness = width / np.maximum(offset, 1.5 * width)
    shape = terms(medium, 2 * closeness - 0.6, narrowness(line))
    inductive = height * (2 * closeness**2 + correction(medium.fit, "jog inductance", shape))
    half = line.s(length / 2, height * correction(medium.fit, "jog length", shape) / 2)
    impedance = _impedance(line, inductive / 2)
    return mirrored(half, 1.0, (impedance - Z0) / (impedance + Z0))


def meander_turn(
    medium: Medium,
    width: Quantity,
    length: Quantity,
    pitch: Quantity,
    legs: Quantity,
) -> Complexes:
    """The end of a meander's loop, including the weak coupling between its two legs.

    Backward coupling changes the delay, as in a Schiffman section. Forward coupling, which comes
    of the even mode being the slower, sends a wave back out of the leg by which it came. With
    inductive and capacitive coefficients kL and kC, the first is (kL + kC)/2 and the second
    kL - kC. All fall off as a pair of dipoles does, with the square of the distance.

    A shallow U also has less delay than its two jogs give it, since theirs is for a long base.
    """
    line, height = medium.line(width), medium.substrate.height
    beta, apart = line.gamma.imag, pitch / height
    shape = terms(medium, np.log(np.clip(apart, *PITCHES) / 8), narrowness(line))
    falloff = Z0 / line.impedance / (1 + apart**2)
    backward = falloff * (0.37 + correction(medium.fit, "fold backward", shape))
    forward = falloff * correction(medium.fit, "fold forward", shape)
    shallow = 0.3 * correction(medium.fit, "fold mouth", shape) / (1 + (legs / width) ** 2)
    ends = (falloff * correction(medium.fit, "fold length", shape) + shallow) * height
    shift = (ends - backward * np.sin(2 * beta * legs) / beta - forward * legs) / 2
    admittance = _admittance(line, Z0 * legs * forward)
    return mirrored(line.s(length / 2, shift), (1 - admittance) / (1 + admittance), -1.0)


def coupler_lead(
    medium: Medium, width: Quantity, length: Quantity, pitch: Quantity, depth: Quantity
) -> Complexes:
    """The line from a ring to a meander that is `pitch` wide and `depth` deep, in a θ coupler.

    The ring's tee and the meander's bend are each fitted with a long line in its place.
    """
    line, height = medium.line(width), medium.substrate.height
    shallowness = 2 * width / np.maximum(depth, 2 * width)
    closeness = 4 * width / np.maximum(pitch, 4 * width)
    fading = np.minimum(HIGHEST_COUPLER / electrical_height(medium), 1) ** 4
    shape = fading[..., None] * terms(medium, shallowness - 0.5, closeness - 0.75)
    impedance = line.impedance * np.exp(correction(medium.fit, "lead impedance", shape) / 4)
    shift = height * correction(medium.fit, "lead length", shape)
    return replace(line, impedance=impedance).s(length, shift)


def ring_arm(medium: Medium, width: Quantity, length: Quantity, role: ArmRole) -> Complexes:
    """An arm of a branch-line hybrid, including its coupling to the other arms.

    On a thick laminate a ring is only a few heights across. It then acts as if its arms were of
    lower impedance, the shunt arms most, and sends more to the coupled port.
    """
    line, height = medium.line(width), medium.substrate.height
    closeness = np.minimum(4 * height / (length + width), CLOSEST)
    shape = terms(medium, narrowness(line), closeness) * closeness[..., None]
    impedance = line.impedance * np.exp(correction(medium.fit, f"{role} impedance", shape))
    shift = height * correction(medium.fit, f"{role} length", shape)
    return replace(line, impedance=impedance).s(length, shift)


def tee(medium: Medium, width_a: Quantity, width_b: Quantity, width_stem: Quantity) -> Complexes:
    """Two arms in line and a stem, between the edges of their common rectangle.

    Hammerstad, IEEE MTT-S Digest, 1981, with geometric means for arms of unequal width.
    """
    a, b, stem = map(medium.line, (width_a, width_b, width_stem))
    height = medium.substrate.height
    plate_a, plate_b, plate_stem = (plate_width(line, height) for line in (a, b, stem))
    # Each arm's frequency as a share of its first higher mode's cutoff
    high_a, high_b = (medium.frequencies * height / (4e5 * arm.impedance) for arm in (a, b))
    ratio_a, ratio_b = a.impedance / stem.impedance, b.impedance / stem.impedance
    ratio, high = np.sqrt(ratio_a * ratio_b), high_a * high_b
    plate = np.sqrt(plate_a * plate_b)

    shift_a = 0.055 * plate_stem * ratio_a * (1 - 2 * ratio_a * high_a**2)
    shift_b = 0.055 * plate_stem * ratio_b * (1 - 2 * ratio_b * high_b**2)
    spread = 0.05 + 0.7 * np.exp(-1.6 * ratio) + 0.25 * ratio * high - 0.17 * np.log(ratio)
    shift_stem = plate * (0.5 - ratio * spread)

    def turns(ratio: Floats, high: Floats, plate: Floats) -> Floats:
        square = 1 - np.pi * high**2 * (ratio**2 / 12 + (0.5 - shift_stem / plate) ** 2)
        return np.asarray(np.sqrt(np.maximum(square, 0.1)))

    turns_a, turns_b = turns(ratio_a, high_a, plate_a), turns(ratio_b, high_b, plate_b)
    susceptance = (
        5.5 * plate * np.sqrt(a.gamma.imag * b.gamma.imag) / (2 * np.pi)
        * (medium.permittivity + 2) / medium.permittivity
        * np.sqrt(np.abs(shift_a * shift_b)) / (plate_stem * stem.impedance * turns_a * turns_b)
        * (
            1 + 0.9 * np.log(ratio) + 4.5 * ratio * high - 4.4 * np.exp(-1.3 * ratio)
            - 20 * (stem.impedance / FREE_SPACE_IMPEDANCE) ** 2
        )
    )  # fmt: skip

    narrow_a, narrow_b, narrow_stem = map(narrowness, (a, b, stem))
    from_a = terms(medium, narrow_a, narrow_b, narrow_stem)
    from_b = terms(medium, narrow_b, narrow_a, narrow_stem)
    from_stem = (from_a + from_b) / 2
    shift_a = shift_a - plate * correction(medium.fit, "tee arm", from_a)
    shift_b = shift_b - plate * correction(medium.fit, "tee arm", from_b)
    shift_stem = shift_stem - plate * correction(medium.fit, "tee stem", from_stem)
    extra = _admittance(stem, plate * correction(medium.fit, "tee capacitance", from_stem))
    squared = (stem.gamma.imag * plate) ** 2
    turns_a = turns_a * np.exp(squared * correction(medium.fit, "tee turns", from_a))
    turns_b = turns_b * np.exp(squared * correction(medium.fit, "tee turns", from_b))

    arms = (
        a.s(width_stem / 2, shift=-shift_a),
        b.s(width_stem / 2, shift=-shift_b),
        stem.s(np.maximum(width_a, width_b) / 2, shift=-shift_stem),
    )
    return star(arms, (turns_a, turns_b, 1.0), 1j * susceptance + extra)


def fork(
    medium: Medium, width_a: Quantity, width_b: Quantity, width_stem: Quantity, spread: Quantity
) -> Complexes:
    """A tee whose arms turn away from its stem, and run on `spread` apart, as in a Wilkinson.

    The currents in a tee's arms oppose each other, which lessens their inductance. Arms that are
    cut short lose some of that, and so have more delay.
    """
    stem, height = medium.line(width_stem), medium.substrate.height
    closeness = 4 * height / (2 * height + spread)
    shape = np.expand_dims(height * closeness, -1) * terms(medium, closeness - 0.8)
    own, shared, stored = (correction(medium.fit, f"fork {name}", shape) for name in _OF_A_FORK)
    arm, s = series(_impedance(stem, own)), tee(medium, width_a, width_b, width_stem)
    s = s if s.ndim >= arm.ndim else s[:, :, None]  # `spread` alone is a column
    in_stem = l_section(_impedance(stem, shared), _admittance(stem, stored))
    for port, section in enumerate([arm, arm, in_stem]):
        s = extended(s, port, section)
    return s


def step(medium: Medium, width_a: Quantity, width_b: Quantity) -> Complexes:
    """A change of width."""
    return stepped(*step_parasitics(medium, width_a, width_b), width_a, width_b)


def stepped(
    impedance: Complexes, admittance: Complexes, width_a: Quantity, width_b: Quantity
) -> Complexes:
    """The two-port of a step with these parasitics. Its admittance is on the wider side."""
    s = l_section(impedance, admittance)
    return np.where(width_a > width_b, s[::-1, ::-1], s)


def step_parasitics(
    medium: Medium, width_a: Quantity, width_b: Quantity
) -> tuple[Complexes, Complexes]:
    """The impedance of Oliner's series inductance, and the admittance of the wider line's end."""
    least, most = np.minimum(width_a, width_b), np.maximum(width_a, width_b)
    narrow, wide, height = medium.line(least), medium.line(most), medium.substrate.height
    opening = plate_width(narrow, height) / plate_width(wide, height)
    inductance = -MU_0 * height / np.pi * np.log(np.sin(np.pi / 2 * opening))
    fringe = open_end(medium, most) * (1 - least / most)
    shape = terms(medium, narrowness(narrow) - narrowness(wide), narrowness(narrow))
    inductance = inductance * np.exp(correction(medium.fit, "step inductance", shape))
    fringe = fringe * (1 + correction(medium.fit, "step capacitance", shape))
    return 1j * medium.omega * inductance, fringe


def open_end(medium: Medium, width: Quantity) -> Complexes:
    """The admittance of the fringing field at a line's end (Hammerstad and Bekkadal, 1975)."""
    line, height = medium.line(width), medium.substrate.height
    effective, ratio = line.effective_permittivity, line.width / height
    length = (
        0.412 * height * (effective + 0.3) / (effective - 0.258) * (ratio + 0.264) / (ratio + 0.8)
    )
    return _admittance(
        line, length * (1 + correction(medium.fit, "end", terms(medium, narrowness(line))))
    )


def pad(medium: Medium, width: float, length: float, gap: float) -> Complexes:
    """A solder pad and half of the chip beyond it, which spans a `gap` to the next pad.

    The chip's film lies close over the ground plane, so it carries on the pad's line.
    """
    line = medium.line(width)
    shape = terms(medium, narrowness(line))
    shift = gap * correction(medium.fit, "pad length", shape)
    extra = _admittance(line, gap * correction(medium.fit, "pad capacitance", shape))
    return cascade(line.s(length), shunt(extra), line.s(gap / 2, shift))


def via_impedance(medium: Medium, diameter: float) -> Complexes:
    """A plated hole to ground (Goldfarb and Pucel, IEEE MGWL, 1991): for h under 0.03 λ."""
    height, radius = medium.substrate.height, diameter / 2
    slant = np.hypot(radius, height)
    inductance = (
        MU_0 / (2 * np.pi) * (height * np.log((height + slant) / radius) + 1.5 * (radius - slant))
    )
    return np.asarray(1j * medium.omega * inductance)


def _admittance(line: Line, length: Quantity) -> Complexes:
    """The admittance of the capacitance that a short `length` of `line` has."""
    return np.asarray(1j * line.gamma.imag * length / line.impedance)


def _impedance(line: Line, length: Quantity) -> Complexes:
    """The impedance of the inductance that a short `length` of `line` has."""
    return np.asarray(1j * line.gamma.imag * length * line.impedance)


def plate_width(line: Line, height: Quantity) -> Floats:
    """The width of the parallel-plate guide that has this line's impedance and velocity."""
    return np.asarray(
        FREE_SPACE_IMPEDANCE * height / (line.impedance * np.sqrt(line.effective_permittivity))
    )
