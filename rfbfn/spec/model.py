"""The whole spec: its tables, the checks that span them, and its saved form."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import (
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from rfbfn.core.stackup import Layer, Stackup
from rfbfn.displayed import displayed
from rfbfn.errors import InputError
from rfbfn.spec.array import Array, check_other_face, filled_array, stacked_beams
from rfbfn.spec.components import NAME_KEYS, Components
from rfbfn.spec.conditions import TARGETS_OF_PATCHES, Cables, Sweep, Targets, Tolerance, Tuning
from rfbfn.spec.default_targets import board_targets, network_targets
from rfbfn.spec.fab import Fab, with_rules_for, with_stackup_rules
from rfbfn.spec.laminate import Laminate, at_frequency, permittivity_doubt, permittivity_tolerance
from rfbfn.spec.layout import Layout
from rfbfn.spec.messages import describe
from rfbfn.spec.network import Network, Taper
from rfbfn.spec.overrides import overridden, without_defaults
from rfbfn.spec.ratings import Duty, check_rating, with_default_parts
from rfbfn.spec.section import KeyFault, Section, Table, Text, plain_keys, read_list
from rfbfn.spec.stackup import StackupTable, filled_stackup
from rfbfn.spec.stock import from_stock, thickness_tolerance
from rfbfn.spec.switches import Switch, check_throws, filled_switch
from rfbfn.spec.trims import Trims
from rfbfn.spec.units import (
    FOIL,
    FRACTION,
    FREQUENCY,
    LENGTH,
    SPEED_OF_LIGHT,
    Frequency,
    Power,
    quoted,
    tidy,
)
from rfbfn.spec.written_out import with_saved_meaning

if TYPE_CHECKING:
    from rfbfn.arrays import Floats

_DEFAULT_SPAN = 0.3
_BAND_WIDTH = FRACTION.between("0.01%", "100%")
_RANGE = (
    r"(?P<low>[\d.,]+) ?(?P<low_unit>[kmg]?hz)? ?(?:-|to) ?(?P<high>[\d.,]+) ?(?P<unit>[kmg]?hz)"
)


def _table() -> Any:
    """A table that may be left out, and is then filled in as an empty one would be."""
    return Field(default_factory=dict, validate_default=True)


@displayed
class Spec(Section):
    """Everything that defines a design. Values are in SI units and radians, levels in dB."""

    name: Text = "network"
    revision: Text = "A"
    frequency: Annotated[float, FREQUENCY.between("100 MHz", "100 GHz")]
    band: tuple[Frequency, Frequency] | None = None
    """The frequencies between which the `band_` targets must hold."""
    power: Power | None = None
    """Continuous, into one beam port."""
    network: Network
    taper: Taper = _table()
    stackup: StackupTable | None = None
    fab: Fab = _table()
    substrate: Laminate = _table()
    """With a `stackup`, it is the dielectric under the top copper, and is not written out."""
    array: Array = _table()
    layout: Layout = _table()
    tuning: Tuning = _table()
    sweep: Sweep = _table()
    cables: Cables = _table()
    switch: Switch = _table()
    targets: Targets = _table()
    tolerance: Tolerance = _table()
    components: Components = _table()
    trims: Trims = ()

    displaces: ClassVar = {
        f"network.{key}": ("taper",)
        for key in ("weights", "tapers", "parts", "matrix", "subnetworks")
    }

    @classmethod
    def from_dict(cls, table: Mapping[str, Any], *, folder: Path = Path()) -> Self:
        """Read the tables of a spec file. Relative paths in it start from `folder`."""
        try:
            return cls.model_validate(table, context={"folder": folder})
        except ValidationError as error:
            raise InputError(describe(error, cls)) from None

    @classmethod
    def completed(cls, table: Table) -> Table:
        table = with_saved_meaning(table)
        if "stackup" in table and table.get("substrate"):
            raise KeyFault(
                "substrate",
                "[stackup] takes its place, so they cannot both be given. Remove one, as "
                "--set substrate= does. [stackup] has its own keys for the copper and the finish.",
            )
        fab, substrate = table.get("fab", {}), table.get("substrate", {})
        if isinstance(fab, Mapping) and isinstance(substrate, Mapping):
            with suppress(ValueError):  # each table's own validation names its fault
                copper = FOIL.read(plain_keys(substrate).get("copper", 0))
                table["fab"] = with_rules_for(plain_keys(fab), copper)
        return table

    @model_serializer(mode="wrap")
    def _without_derived_substrate(self, written: Callable[[Spec], Table]) -> Table:
        return {k: v for k, v in written(self).items() if k != "substrate" or not self.stackup}

    def to_dict(self) -> Table:
        """Every value with its unit, catalogue values included, as `from_dict` reads them."""
        table = self.model_dump(mode="json", exclude_none=True)
        return {key: value for key, value in table.items() if value != {}}

    def to_toml(self) -> str:
        import tomli_w

        return tomli_w.dumps(self.to_dict())

    def with_overrides(self, overrides: Sequence[str]) -> Self:
        """This spec with each `KEY=VALUE` applied. Defaults follow the keys they depend on."""
        if not overrides:
            return self
        return self.from_dict(overridden(without_defaults(self), overrides, type(self)))

    def for_same_copper(self, overrides: Sequence[str]) -> Self:
        """As `with_overrides`, but the parts and the fab's rules do not follow the laminate."""
        names, rules = self.components.names, self.fab.model_dump(mode="json")
        kept = [
            f"components.{kind}.{key}={json.dumps(names[kind])}" for kind, key in NAME_KEYS.items()
        ]
        kept += [f"fab.{key}={rules[key]}" for key in ("min_width", "min_gap")]
        return self.with_overrides([*kept, *overrides])

    def fitted_like(self, saved: Spec) -> Self:
        """With a saved build's parts and fab rules, wherever this spec does not ask for others."""
        given, parts = without_defaults(self), {}
        for kind, key in NAME_KEYS.items():
            asked = given["components"][kind]
            if asked in ({}, {key: saved.components.names[kind]}):
                parts[kind] = getattr(saved.components, kind)
        kept = "min_width", "min_gap", "symmetric_holes"
        rules = {key: getattr(saved.fab, key) for key in kept if key not in given["fab"]}
        tables = {
            "components": self.components.model_copy(update=parts),
            "fab": self.fab.model_copy(update=rules),
        }
        return self.model_copy(update=tables)

    def for_network(self) -> Self:
        """With the targets that the network is tuned for. Patches or a switch do not relax them."""
        if self.array.patches == "none" and not self.network.beam_switch:
            return self
        relaxed = Targets.model_validate(
            board_targets(self.taper, self.network, self.array, self.switch, {})
        )
        own = self.targets.model_dump(mode="json", exclude_none=True)
        given = {k: v for k, v in own.items() if getattr(self.targets, k) != getattr(relaxed, k)}
        usual = network_targets(self.taper, self.network, given)
        return self.model_copy(update={"targets": Targets.model_validate(usual | given)})

    def check_rating(self, kind: str) -> None:
        """Refuse to fit the "edge" or "vertical" connector or the "resistor" past its rating."""
        check_rating(
            self.components, kind, Duty.of(self.frequency, self.band, self.substrate, self.stackup)
        )

    @property
    def board_table(self) -> str:
        """The table that describes the board: "stackup" or "substrate"."""
        return "stackup" if self.stackup else "substrate"

    @property
    def layers(self) -> Stackup:
        """The network's board, whichever table describes it."""
        if self.stackup:
            behind = self.array.patches == "other-face"
            return self.stackup.with_patches_below if behind else self.stackup.board
        core = self.substrate
        figures = core.thickness, core.permittivity, core.loss_tangent
        return Stackup.two_layer(Layer("", "dielectric", *figures, core.material), core.copper)

    @property
    def wavelength(self) -> float:
        """In free space, at the design frequency."""
        return SPEED_OF_LIGHT / self.frequency

    @property
    def frequencies(self) -> Floats:
        """The sweep. The design frequency is one of its points, added if need be."""
        import numpy as np

        points = np.linspace(*self._sweep_ends(), self.sweep.points).round(3)
        others = points[abs(points - self.frequency) > 1.0]
        return np.sort(np.append(others, self.frequency))

    def _sweep_ends(self) -> tuple[float, float]:
        widest = max((abs(edge / self.frequency - 1) for edge in self.band or ()), default=0)
        half = (self.sweep.span or min(max(_DEFAULT_SPAN, 2.5 * widest), 1.9)) / 2
        start, stop = self.frequency * (1 - half), self.frequency * (1 + half)
        return self.sweep.start or start, self.sweep.stop or stop

    @field_validator("band", mode="before")
    @classmethod
    def _read_band(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str) and (ends := re.fullmatch(_RANGE, tidy(value))):
            return ends["low"] + (ends["low_unit"] or ends["unit"]), ends["high"] + ends["unit"]
        if isinstance(value, float) or (isinstance(value, str) and "%" in value):
            half, centre = _BAND_WIDTH.read(value) / 2, info.data.get("frequency", 1e9)
            return round(centre * (1 - half), 3), round(centre * (1 + half), 3)
        if len(edges := read_list(value, 100)) != 2:
            raise ValueError(f'{quoted(value)} is not a band. Write "12%" or "2.8 to 3.2 GHz".')
        return edges

    @field_validator("network", mode="before")
    @classmethod
    def _read_matrix(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, Mapping) or "matrix" not in (table := plain_keys(table)):
            return table
        from rfbfn.spec.matrix import with_matrix_read

        folder = (info.context or {}).get("folder", Path())
        return with_matrix_read(table, info.data.get("frequency", 1e9), folder)

    @field_validator(
        *("stackup", "fab", "substrate", "array", "layout", "switch", "targets", "tolerance"),
        "components",
        mode="before",
    )
    @classmethod
    def _fill_from_earlier_tables(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, Mapping):
            return table
        table, earlier = plain_keys(table), info.data
        frequency = earlier.get("frequency", 1e9)
        match info.field_name:
            case "stackup":
                return filled_stackup(table, frequency)
            case "fab" if stackup := earlier.get("stackup"):
                heaviest = max(layer.thickness for layer in stackup.board.copper)
                return with_stackup_rules(with_rules_for(table, heaviest), stackup.entry)
            case "substrate" if stackup := earlier.get("stackup"):
                return stackup.laminate()
            case "substrate":
                stocked = from_stock(table, earlier["fab"]) if "fab" in earlier else table
                return at_frequency(stocked, frequency)
            case "components" if {"substrate", "fab"} <= earlier.keys():
                duty = Duty.of(
                    frequency, earlier.get("band"), earlier["substrate"], earlier.get("stackup")
                )
                return with_default_parts(
                    table, duty._replace(power=earlier.get("power") or 0), earlier["fab"].profile
                )
            case "array":
                return filled_array(table, earlier)
            case "layout" if "array" in earlier and earlier["array"].on_board:
                pitch = round(earlier["array"].spacing * SPEED_OF_LIGHT / frequency, 6)
                free = "beam_side" in table or earlier["array"].patches == "other-face"
                sides = {} if free else {"antenna_side": "top"}
                return {"antenna_pitch": LENGTH.write(pitch), **sides} | table
            case "switch" if "network" in earlier:
                highest = max(earlier.get("band") or [frequency])
                return filled_switch(table, earlier["network"], frequency, highest)
            case "targets" if {"taper", "network", "array", "switch"} <= earlier.keys():
                tables = earlier["taper"], earlier["network"], earlier["array"], earlier["switch"]
                return board_targets(*tables, table) | table
            case "tolerance" if {"substrate", "fab"} <= earlier.keys():
                return _board_spreads(earlier["substrate"], earlier["fab"], frequency) | table
        return table

    @field_validator("targets", mode="wrap")
    @classmethod
    def _keep_typed_keys(cls, table: Any, read: Callable[[Any], Targets]) -> Targets:
        """The defaults that are filled in above do not count as set."""
        targets = read(table)
        typed = set(plain_keys(table)) if isinstance(table, Mapping) else targets.model_fields_set
        return Targets.model_construct(typed, **dict(targets))

    @model_validator(mode="after")
    def _check(self) -> Self:
        centre = FREQUENCY.write(self.frequency)
        start, stop = self._sweep_ends()
        for key, (low, high) in {"band": self.band or (0, 1e12), "sweep": (start, stop)}.items():
            if not low <= self.frequency <= high or low == high:
                ends = f"{FREQUENCY.write(low)} to {FREQUENCY.write(high)}"
                raise KeyFault(key, f"it runs from {ends}. Make it rise through {centre}.")
        if self.band and not (start <= self.band[0] and self.band[1] <= stop):
            raise KeyFault("sweep", "it does not cover the band. Widen it, or leave it out.")
        if self.substrate.mask and not self.fab.mask:
            raise KeyFault("fab.mask", "it is off, but substrate.mask is set. Remove one of them.")
        is_stack = stacked_beams(self.array, self.network)
        self._check_patches()
        self._check_switch()
        if is_stack and self.array.shape and self.taper.amplitudes:
            self.taper.along_axes(*self.array.shape)
            return self
        tapers = {"taper": self.taper} | {
            f"network.tapers[{n}]": taper for n, taper in enumerate(self.network.tapers or (), 1)
        }
        for key, taper in tapers.items():
            if taper.amplitudes and len(taper.amplitudes) != self.network.elements:
                raise KeyFault(
                    f"{key}.amplitudes",
                    f"it lists {len(taper.amplitudes)}, but network.elements = "
                    f"{self.network.elements}. Give one for each element.",
                )
        return self

    def _check_switch(self) -> None:
        if self.network.beam_switch and self.stackup and self.stackup.is_stripline:
            raise KeyFault(
                "network.beam_switch",
                f"the switch needs microstrip, and {self.stackup.name} has its lines between two "
                'ground planes. Use [substrate], or a stack-up such as "JLC04161H-7628".',
            )
        check_throws(self.switch, self.network)

    def _check_patches(self) -> None:
        if self.array.patches == "none":
            for key in TARGETS_OF_PATCHES:
                if getattr(self.targets, key) is not None:
                    raise KeyFault(
                        f"targets.{key}", "it needs array.patches. Set that, or remove it."
                    )
        if not self.array.on_board:
            return
        if self.array.patches == "same-board" and self.stackup and self.stackup.is_stripline:
            raise KeyFault(
                "array.patches",
                f"patches need microstrip, and {self.stackup.name} has its lines between two "
                'ground planes. Use "own-board".',
            )
        if self.array.patches == "other-face":
            check_other_face(self.stackup)
            if self.layout.antenna_side:
                raise KeyFault(
                    "layout.antenna_side",
                    "patches on the other face lie over the network, and at no side. Remove it.",
                )
        elif self.network.topology == "dual-series":
            raise KeyFault(
                "array.patches",
                "a dual-series network encloses its antennas' ports, and its lines radiate more "
                'than its sidelobes allow. Use "other-face" or "own-board", or another '
                "network.topology.",
            )
        if abs((self.layout.antenna_pitch or 0) - self.array.spacing * self.wavelength) > 1e-6:
            raise KeyFault(
                "layout.antenna_pitch",
                "the patches are array.spacing apart. Set that in its place.",
            )


def _board_spreads(laminate: Laminate, fab: Fab, frequency: float) -> Table:
    lots = permittivity_tolerance(laminate.material, laminate.permittivity)
    return {
        "permittivity": round(lots + permittivity_doubt(laminate, frequency), 3),
        "thickness": LENGTH.write(round(thickness_tolerance(laminate, fab), 6)),
        "etch": LENGTH.write(fab.etch_tolerance),
    }
