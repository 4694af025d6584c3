"""What the layout engine asks of a technology: its plain line, and a part for each node."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import ClassVar

from rfbfn.arrays import Complexes, Floats
from rfbfn.circuit import solve
from rfbfn.core.geometry import Point
from rfbfn.core.parameters import DesignRules, Parameters
from rfbfn.core.tree import Part, Primitive
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.scattering import Z0, renormalised
from rfbfn.microstrip.substrate import Substrate
from rfbfn.spec import Spec
from rfbfn.synthesis.plan import Inlet, Node, Outlet, Sheet, Terminal


class BaseTechnology(ABC):
    """The line that joins a board's parts, at the design frequency. Lengths are in metres."""

    substrate: Substrate
    frequency: float
    impedance: float = Z0
    """That of the line, and the reference in which parts are matched."""

    @cached_property
    def medium(self) -> Medium:
        return Medium(self.substrate, self.frequency)

    @cached_property
    def trend_medium(self) -> Medium:
        """The frequencies over which a part's delay is taken."""
        return Medium(self.substrate, [self.frequency, self.frequency * (1 + 1e-5)])

    @property
    @abstractmethod
    def width(self) -> float: ...

    @property
    @abstractmethod
    def gap(self) -> float:
        """The least space between unrelated lines."""

    @property
    def pitch(self) -> float:
        """The least distance between the centres of two parallel lines."""
        return self.gap + self.width

    @property
    @abstractmethod
    def lead(self) -> float:
        """The least centre line between two junctions, which lets their fringing fields die out."""

    @property
    @abstractmethod
    def bend_shortfall(self) -> float:
        """How much shorter than its centre line a bend is, electrically."""

    @property
    def border(self) -> float:
        """From a line to the board's edge."""
        return max(3e-3, 3 * self.substrate.to_ground)

    @property
    def slack(self) -> float:
        """What a line's length may be out by, since its parts can be tuned to make that up."""
        return 0.0

    @property
    @abstractmethod
    def rules(self) -> DesignRules: ...

    @abstractmethod
    def gamma(self, medium: Medium) -> Complexes:
        """The line's propagation constant."""

    @cached_property
    def beta(self) -> float:
        """The phase constant, in radians a metre."""
        return float(self.gamma(self.medium).imag[0])

    @abstractmethod
    def trace(self, points: Sequence[Point], layer: str) -> Part:
        """The line along a centre line of right angles. It keeps a `CentreLine`."""

    @abstractmethod
    def lag_slopes(self, lines: Sequence[Primitive | Part]) -> list[Floats]:
        """For each line, how fast its lag grows with the length of each segment."""

    def s(self, item: Primitive | Part) -> Complexes:
        """The S-matrix at the design frequency, in the line's impedance."""
        return self.referred(solve(item, self.medium))

    def referred(self, s: Complexes) -> Complexes:
        """That, from what `solve` gives in `medium`."""
        return renormalised(s, Z0, self.impedance)[..., 0]


class BaseLibrary(ABC):
    """A family of parts that can build any plan. Each is sized when first needed, and shared.

    A part's ports have its node's names.
    """

    spec: Spec
    technology: BaseTechnology
    wide_couplers: ClassVar[bool] = False
    """Whether its couplers lie across the flow of power, with room for meanders between ports."""
    behind_a_connector: ClassVar[float] = 12.5
    """In laminate heights: how far lines keep from the back of a vertical connector."""
    meander_spread: ClassVar[float] = 1.0
    """How many times the least pitch apart the legs of a long meander must be."""

    @abstractmethod
    def part(self, node: Node) -> Part:
        """That of any node but a connector."""

    @abstractmethod
    def connector(self, node: Inlet | Outlet, *, on_edge: bool) -> Primitive | Part:
        """A launch or a bare port, for the board's edge or for a place inside it."""

    @property
    def beam_switch(self) -> Part | None:
        """What takes the place of the beam ports' connectors, if the spec asks for one."""
        return None

    @abstractmethod
    def least_length(self, node: Node) -> float:
        """The least that a coupler or a divider adds to a row of them, without sizing it."""

    def for_sheet(
        self, sheet: Sheet, *, in_order: bool, cabled: bool, shifted_at: frozenset[Terminal]
    ) -> Iterator[tuple[Sheet, BaseLibrary]]:
        """Each way to build a sheet: one that does the same job, and the parts for its nodes.

        Its outlets may have to stay `in_order`. If it is `cabled`, its inlets keep their phases.
        A line that ends at one of the ports `shifted_at` has any phase shifter there.
        """
        yield sheet, self

    def slower_crossovers(self) -> Iterator[Part]:
        """Crossovers with more delay and the same phase, which can widen a board's band."""
        return iter(())

    def stocked(self, parameters: Parameters) -> Parameters:
        """A tuned part, with the nearest components that can be bought."""
        return parameters

    def explain_hopeless(self) -> None:  # noqa: B027
        """Raise the error that says why a board forms no beams, if the laminate is the cause."""
