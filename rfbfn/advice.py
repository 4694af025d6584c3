"""What to use in place of a laminate on which the parts cannot be drawn, found by trying it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from itertools import islice, product
from typing import NamedTuple

from rfbfn.design import make_part
from rfbfn.errors import InputError, InputWarning
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.microstrip.validity import departures
from rfbfn.spec import Spec
from rfbfn.spec.laminate import MIL, sold_thicknesses
from rfbfn.spec.overrides import overridden, without_defaults
from rfbfn.spec.section import catalogue
from rfbfn.spec.stock import check_stock

_FINEST = "fine"
_MOST_TRIALS = 4
MOST_PATHS = 64
"""A network with more paths from beams to antennas takes too long to build on trial."""


class Option(NamedTuple):
    """A spec with some keys changed. It prints as the options that change them."""

    overrides: tuple[str, ...]
    spec: Spec

    def __str__(self) -> str:
        keys = self.overrides
        return " ".join(f'--set "{each}"' if " " in each else f"--set {each}" for each in keys)


def laminate_advice(spec: Spec, first_fault: Callable[[Spec], str | None]) -> str:
    """A sentence or two. `first_fault` builds a spec, and says what fails, if anything does."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        options = filter(_parts_fit, _options(spec))
        if spec.network.beams * spec.network.elements > MOST_PATHS:
            for option in options:
                return f"Its hybrids can be drawn, though the board was not tried, with {option}"
        missed, refused = [], []
        for option in islice(options, _MOST_TRIALS):
            try:
                fault = first_fault(option.spec)
            except InputError as error:
                refused.append(str(error))
                continue
            if fault is None:
                return f"It builds and meets its targets with {option}"
            missed.append(f"({fault}) with {option}")
    if missed:
        return f"No laminate that was tried meets the spec. It builds but falls short {missed[0]}"
    if refused:
        return f"No laminate that was tried will do. On the likeliest, {refused[0]}"
    return "No laminate in the catalogue will do, under any fab profile. Use a lower frequency."


def _options(spec: Spec) -> list[Option]:
    """The laminates that are sold. Those that the models cover and that differ least come first."""

    def rank(option: Option) -> tuple[bool, bool, bool, float, float]:
        laminate = option.spec.substrate
        return (
            any(departures(Medium(Substrate.from_spec(option.spec), spec.frequency))),
            laminate.material != spec.substrate.material,
            option.spec.fab.profile != spec.fab.profile,
            -round(laminate.thickness * laminate.permittivity**0.5, 5),
            laminate.loss_tangent,
        )

    base, options = without_defaults(spec), []
    for overrides in _changes(spec):
        try:
            other = Spec.from_dict(overridden(base, overrides, Spec))
            check_stock(other.substrate, other.fab)
        except InputError:
            continue
        options.append(Option(overrides, other))
    return sorted(options, key=rank)


def _changes(spec: Spec) -> Iterator[tuple[str, ...]]:
    profiles = dict.fromkeys((spec.fab.profile, _FINEST))
    two_layers = ("stackup=",) if spec.stackup else ()
    for material, profile in product(catalogue("materials"), profiles):
        own: tuple[str, ...] = ()
        if material != spec.substrate.material:  # the spec may give the old one's figures
            own = "substrate.permittivity=", "substrate.loss_tangent="
        for thickness in sold_thicknesses(material):
            laminate = (
                f"substrate.material={material}",
                f"substrate.thickness={thickness / MIL:g}mil",
            )
            yield *two_layers, *laminate, *own, f"fab.profile={profile}"


def _parts_fit(option: Option) -> bool:
    try:
        make_part("hybrid", option.spec)
    except InputError:
        return False
    return True
