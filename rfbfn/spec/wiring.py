"""A user's own network: parts joined by named wires, or the two rows of a dual-series network."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeAlias

from pydantic import BeforeValidator, model_validator

from rfbfn.spec.section import (
    KeyFault,
    Section,
    Table,
    Text,
    find_name,
    listed,
    one_of,
    read_list,
)
from rfbfn.spec.units import ANGLE, DECIBELS, quoted
from rfbfn.spec.weights import PHASE

LOAD = "load"
"""In place of a wire's name, this terminates a port in a load."""
PART_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,23}")
"""Names go into file names, layers and silkscreen, so their characters are limited."""
_LOSSES = 0.3, 30.0


class _Form(NamedTuple):
    inputs: int
    outputs: int
    settings: tuple[str, ...] = ()


_FORMS = {
    "coupler": _Form(2, 2, ("theta", "phi")),
    "hybrid": _Form(2, 2),
    "divider": _Form(1, 2, ("theta",)),
    "combiner": _Form(2, 1),
    "line": _Form(1, 1, ("phase", "phi")),
    "attenuator": _Form(1, 1, ("loss",)),
}
_NEEDED = {"coupler": ("theta",), "line": ("phase", "phi"), "attenuator": ("loss",)}


def _read_name(value: object) -> str:
    if not isinstance(value, str | int) or not PART_NAME.fullmatch(name := str(value).strip()):
        raise ValueError(f"{quoted(value)} will not do. Use up to 24 of A-Z, a-z, 0-9, - and _.")
    return name


def _read_row(value: Any) -> list[Any]:
    """The second row of a subnetwork for two elements has no couplers."""
    return [] if isinstance(value, list | tuple) and not value else read_list(value, 64)


Name: TypeAlias = Annotated[str, BeforeValidator(_read_name)]
_Theta: TypeAlias = Annotated[float, ANGLE.between(0, 90)]
_Phi: TypeAlias = Annotated[float, PHASE]
_Wires: TypeAlias = Annotated[tuple[Text, ...], listed(64)]


class WiredPart(Section):
    """One entry of `network.parts`. A wire runs from the part that has it among its `outputs`."""

    name: Name | None = None
    kind: Annotated[
        Literal["coupler", "hybrid", "divider", "combiner", "line", "attenuator"], one_of(*_FORMS)
    ]
    inputs: _Wires
    outputs: _Wires
    theta: _Theta | None = None
    phi: _Phi | None = None
    """The paper's Φ: the last output is multiplied by exp(jΦ)."""
    phase: Annotated[float, ANGLE.between(-7200, 7200)] | None = None
    """A line's lag."""
    loss: Annotated[float, DECIBELS] | None = None

    @classmethod
    def completed(cls, table: Table) -> Table:
        if find_name(table.get("kind"), [LOAD]):
            raise KeyFault("kind", f'a load needs no entry. Write "{LOAD}" in place of its wire.')
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        form = _FORMS[self.kind]
        for key in ("inputs", "outputs"):
            if (given := len(getattr(self, key))) != (count := getattr(form, key)):
                raise KeyFault(
                    key,
                    f"it lists {given}, and this {self.kind} has {count}. "
                    f'Name a wire for each port, or "{LOAD}".',
                )
        settings = [k for k in ("theta", "phi", "phase", "loss") if getattr(self, k) is not None]
        if spare := [key for key in settings if key not in form.settings]:
            raise KeyFault(spare[0], f"this {self.kind} has none. Remove it.")
        if (needed := _NEEDED.get(self.kind)) and len({*needed} & {*settings}) != 1:
            raise KeyFault(needed[0], f"this {self.kind} needs one {' or one '.join(needed)}.")
        if self.loss is not None and not _LOSSES[0] <= self.loss <= _LOSSES[1]:
            fault = "is gain, which no passive part has" if self.loss < 0 else "is out of range"
            raise KeyFault(
                "loss", "{:g} dB {}. Use {:g} to {:g}.".format(self.loss, fault, *_LOSSES)
            )
        return self


class TypedSubnetwork(Section):
    """Two rows of a dual-series network, as `rfbfn synth --json` prints them."""

    beams: Annotated[tuple[Name, ...], listed(64)]
    theta: Annotated[
        tuple[Annotated[tuple[_Theta, ...], BeforeValidator(_read_row)], ...], listed(64)
    ]
    phi: Annotated[tuple[Annotated[tuple[_Phi, ...], BeforeValidator(_read_row)], ...], listed(64)]
    """A single value for a row applies to all of its couplers."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("beams", "theta", "phi"):
            if (count := len(getattr(self, key))) != 2:
                raise KeyFault(key, f"it lists {count}. Give two, for row 1 and row 2.")
        for row, (theta, phi) in enumerate(zip(self.theta, self.phi, strict=True), 1):
            if len(phi) not in (1, len(theta)):
                raise KeyFault(
                    "phi", f"row {row} has {len(phi)} for {len(theta)} couplers. Make them agree."
                )
        return self
