"""The ideal graph that every topology returns. It knows no copper. Angles are in radians."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, TypeAlias

from rfbfn.displayed import displayed


class Site(NamedTuple):
    """A node's position relative to its neighbours, chosen so that no links cross.

    What `stage` and `lane` count depends on the sheet's arrangement: see `Sheet`.
    """

    stage: int
    lane: int


@dataclass(frozen=True)
class Coupler:
    """A lossless rotation. θ = 0 is a crossover, and θ = 90° two separate lines.

    in_a --+---+-- out_a = +sin θ · in_a + cos θ · in_b
           | θ |
    in_b --+---+-- out_b = -cos θ · in_a + sin θ · in_b
    """

    name: str
    site: Site
    theta: float
    inputs: ClassVar[tuple[str, ...]] = ("in_a", "in_b")
    outputs: ClassVar[tuple[str, ...]] = ("out_a", "out_b")


@dataclass(frozen=True)
class Combiner:
    """out = (in_a + in_b) / √2. The other half of the power goes to a resistor."""

    name: str
    site: Site
    inputs: ClassVar[tuple[str, ...]] = ("in_a", "in_b")
    outputs: ClassVar[tuple[str, ...]] = ("out",)


@dataclass(frozen=True)
class Divider:
    """out_a = sin θ · in, and out_b = cos θ · in."""

    name: str
    site: Site
    theta: float
    isolated: bool = True
    """Whether a resistor isolates its outputs from each other. If not, it is a plain tee."""
    inputs: ClassVar[tuple[str, ...]] = ("in",)
    outputs: ClassVar[tuple[str, ...]] = ("out_a", "out_b")


@dataclass(frozen=True)
class Attenuator:
    """out = gain · in, with 0 < gain < 1."""

    name: str
    site: Site
    gain: float
    inputs: ClassVar[tuple[str, ...]] = ("in",)
    outputs: ClassVar[tuple[str, ...]] = ("out",)


@dataclass(frozen=True)
class Shifter:
    """A switched line: out = in at rest, and exp(j · phase) · in when shifted."""

    name: str
    site: Site
    phase: float
    inputs: ClassVar[tuple[str, ...]] = ("in",)
    outputs: ClassVar[tuple[str, ...]] = ("out",)


@dataclass(frozen=True)
class Load:
    """A matched termination, on an unused input or output. Its one port is `port`."""

    name: str
    site: Site
    inputs: ClassVar[tuple[str, ...]] = ("port",)
    outputs: ClassVar[tuple[str, ...]] = ("port",)


@dataclass(frozen=True)
class Inlet:
    """A connector through which power enters a sheet. Its one port is `port`."""

    name: str
    site: Site
    inputs: ClassVar[tuple[str, ...]] = ()
    outputs: ClassVar[tuple[str, ...]] = ("port",)


@dataclass(frozen=True)
class Outlet:
    """A connector through which power leaves a sheet. Its one port is `port`."""

    name: str
    site: Site
    inputs: ClassVar[tuple[str, ...]] = ("port",)
    outputs: ClassVar[tuple[str, ...]] = ()


Node: TypeAlias = Coupler | Combiner | Divider | Attenuator | Shifter | Load | Inlet | Outlet


class Terminal(NamedTuple):
    """One port of one node."""

    node: str
    port: str


@dataclass(frozen=True)
class Link:
    """A line that carries power from `source` to `target`, times exp(j · phase): the paper's Φ."""

    source: Terminal
    target: Terminal
    phase: float = 0.0


@dataclass(frozen=True)
class Sheet:
    """The share of a plan that becomes one board. Names are unique within it.

    `arrangement` says how to read each node's site:

    - "rows": the paper's series feed. `lane` is the row, ±1 or ±2, with one sign for each
      subnetwork (positive if there is only one). A coupler's `stage` counts from 0 at the row's
      beam port; the row enters at `in_a` and goes on from `out_b`. Lane 0 holds the combiners
      (`in_a` from the positive lanes), shifters and outlets, with `stage` 0 nearest the beam
      ports. Inlets have their row's lane, and loads their coupler's site. With four subnetworks,
      the outer two have lanes ±3 and ±4. The combiners that join the two of one side then have
      lane ±1, and `in_a` from the inner one.
    - "rails": power runs left to right along rails, numbered from 0 at the top. A coupler in
      column `stage` joins rail `lane` (its a ports) and rail `lane + 1` (its b ports). Other
      nodes sit on rail `lane`. Stages rise along every link, but that a load on a coupler's input
      has the coupler's stage. A link may move to another rail across empty ones, and connectors
      may come in any order.
    - "combiners": separate cells numbered by `lane`, each two inlets, a combiner, perhaps a
      shifter, and an outlet.
    """

    name: str
    arrangement: Literal["rows", "rails", "combiners"]
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]

    @property
    def has_nested_rows(self) -> bool:
        """Whether it has four subnetworks, so that the outer ones' feeds cross the inner ones."""
        return self.arrangement == "rows" and any(node.site.lane > 2 for node in self.nodes)


class NodeId(NamedTuple):
    """A node of a plan, by its sheet's name and its own. An inlet or an outlet is a connector."""

    sheet: str
    node: str


@dataclass(frozen=True)
class Cable:
    """One of a set of phase-matched cables from an outlet to another sheet's inlet."""

    source: NodeId
    target: NodeId


@dataclass(frozen=True)
class Beam:
    """One beam port.

    `weights` are the excitations of A1 to AN that the ideal plan gives, with unit norm. They
    differ from `wanted` only where the topology cannot make those. `phase_step` is nominal.
    """

    name: str
    jack: NodeId
    """The beam port's connector. `design.json` saves it under this name."""
    phase_step: float
    weights: tuple[complex, ...]
    wanted: tuple[complex, ...]


@displayed
@dataclass(frozen=True)
class Plan:
    """An ideal network. Beams run from left to right, and `antennas` from A1 to AN.

    Sheets come in the order in which power passes them. `notes` tell the user of compromises.
    """

    topology: str
    beams: tuple[Beam, ...]
    antennas: tuple[NodeId, ...]
    sheets: tuple[Sheet, ...]
    cables: tuple[Cable, ...] = ()
    notes: tuple[str, ...] = ()
    beam_switch: bool = False
    """Whether a switch joins one beam port at a time to a single connector."""

    @property
    def port_names(self) -> tuple[str, ...]:
        """The network's ports in Touchstone order."""
        antennas = (f"A{number}" for number in range(1, len(self.antennas) + 1))
        return (*(beam.name for beam in self.beams), *antennas)

    @property
    def switched(self) -> bool:
        return any(isinstance(node, Shifter) for sheet in self.sheets for node in sheet.nodes)
