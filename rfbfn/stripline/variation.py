"""Stripline models on a laminate that differs from the stack-up, or on many of them at once.

Each new cross-section takes a field solve, so a model is linearised about the nominal stack-up.
Its common delay is kept out of that, which makes a line's phase exact for any permittivity.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from rfbfn.arrays import Complexes, Quantity
from rfbfn.core.stackup import Layer, Stackup, as_one
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec.stackup import line_dielectrics, stripline_layers

_Model = TypeVar("_Model", bound=Callable[..., Complexes])
_STEP = 0.004
_ROUNDING = 2e-6
"""A spec's laminate is the stack-up's to about this share."""
_FOR_LENGTHS, _FOR_LOSS = 1e-3, 0.01
"""The units of a change of etch or bond, in metres, and of a change of loss tangent."""


class Changes(NamedTuple):
    """From the nominal stack-up. The first two are relative, of all the lines' dielectrics."""

    refractive_index: Quantity = 0.0
    height: Quantity = 0.0
    loss_tangent: Quantity = 0.0
    etch: Quantity = 0.0
    bond: Quantity = 0.0

    @classmethod
    def of(cls, substrate: Substrate) -> Changes:
        usual = _uniform(substrate.stackup)
        return cls(
            np.sqrt(substrate.permittivity / usual.permittivity) - 1,
            substrate.height / usual.thickness - 1,
            (substrate.loss_tangent - usual.loss_tangent) / _FOR_LOSS,
            (substrate.etch - substrate.nominal_etch) / _FOR_LENGTHS,
            substrate.thicker_bond / _FOR_LENGTHS,
        )


def linearised(model: _Model) -> _Model:
    """A model, whose last argument is its medium, that takes any laminate and arrays of them."""

    @wraps(model)
    def varied(*arguments: Any) -> Complexes:
        *sizes, medium = arguments
        changes = Changes.of(medium.substrate)._asdict().items()
        changed = {
            name: size for name, size in changes if np.ptp(size) or np.max(abs(size)) > _ROUNDING
        }
        if not changed and len(medium.batch) == 1:
            return model(*arguments)

        def solved(change: str) -> Complexes:
            other = _stepped(nominal(medium.substrate), medium.frequencies.tobytes(), change)
            key: Hashable = model, *sizes
            if key not in other.remembered:
                other.remembered[key] = model(*sizes, other)
            return np.expand_dims(other.remembered[key], tuple(range(2, 1 + len(medium.batch))))

        s = usual = solved("")
        exponent = np.zeros(medium.batch, complex)
        for name, size in changed.items():
            stepped = solved(name)
            common = (stepped * usual.conj()).sum(axis=(0, 1)) / (abs(usual) ** 2).sum(axis=(0, 1))
            s = s + (stepped / common - usual) * (size / _STEP)
            exponent += np.log(common) * (size / _STEP)
        return np.asarray(s * np.exp(exponent))

    return cast(_Model, varied)


def nominal(substrate: Substrate) -> Substrate:
    """The same board with the stack-up's own dielectrics, and the spec's etch."""
    return _with_stackup(substrate, substrate.stackup, substrate.nominal_etch)


def _with_stackup(substrate: Substrate, stackup: Stackup, etch: float) -> Substrate:
    usual = _uniform(stackup)
    return replace(
        substrate,
        permittivity=usual.permittivity,
        height=usual.thickness,
        loss_tangent=usual.loss_tangent,
        etch=etch,
        nominal_etch=etch,
        thicker_bond=0.0,
        multilayer=stackup,
    )


@lru_cache(maxsize=64)
def _uniform(stackup: Stackup) -> Layer:
    return as_one(line_dielectrics(stackup))


def bond_layers(stackup: Stackup) -> tuple[Layer, ...]:
    """The dielectrics between the two strip layers."""
    return stackup.between(*stripline_layers(stackup))


@lru_cache(maxsize=48)
def _stepped(substrate: Substrate, frequencies: bytes, change: str) -> Medium:
    """The medium with one small step in one of `Changes`, or with none."""
    stackup, points = substrate.stackup, np.frombuffer(frequencies)
    step, loss = Changes(**{change: _STEP} if change else {}), substrate.loss_tangent
    if step.loss_tangent and loss:  # which scales the loss that is known, and needs no new solve
        medium = Medium(substrate, points)
        medium.dielectric_response *= 1 + _STEP * _FOR_LOSS / loss
        return medium
    plies, bonds = line_dielectrics(stackup), bond_layers(stackup)

    def changed(ply: Layer) -> Layer:
        thicker = step.bond * _FOR_LENGTHS / len(bonds) * (ply in bonds)
        return ply._replace(
            thickness=float(ply.thickness * (1 + step.height) + thicker),
            permittivity=float(ply.permittivity * (1 + step.refractive_index) ** 2),
            loss_tangent=float(ply.loss_tangent + step.loss_tangent * _FOR_LOSS),
        )

    layers = tuple(changed(layer) if layer in plies else layer for layer in stackup.layers)
    etch = substrate.nominal_etch + float(step.etch) * _FOR_LENGTHS
    return Medium(_with_stackup(substrate, replace(stackup, layers=layers), etch), points)
