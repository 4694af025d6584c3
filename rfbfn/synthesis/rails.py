"""From a list of rotations to a sheet of couplers on rails."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import isclose, pi, radians
from typing import NamedTuple

from rfbfn.spec import Spec
from rfbfn.synthesis.beams import NEGLIGIBLE, Wanted
from rfbfn.synthesis.plan import Attenuator, Coupler, Divider, Inlet, Load, Plan, Site
from rfbfn.synthesis.rotations import Rotation
from rfbfn.synthesis.sheets import Draft, Feed, finished_plan, sheet_name
from rfbfn.synthesis.switching import shifts

DIVIDER_THETAS = radians(31), radians(59)
"""A more unequal Wilkinson divider than 1 to 2.8 needs too narrow an arm."""
_THETAS = {"wilkinson": DIVIDER_THETAS, "tee": (radians(20), radians(70))}
"""For each kind of divider. A tee's arms are as unequal as that at 1 to 7.5."""


class Mesh(NamedTuple):
    """A lossless network on rails."""

    inputs: Mapping[int, int]
    """The beam that enters on each rail. The other rails start at loads."""
    rotations: Sequence[Rotation]
    """In the order in which power passes them."""
    outputs: Sequence[int | None]
    """The antenna at the end of each rail, or None for a load."""

    def columns(self) -> list[tuple[int, Rotation]]:
        """The rotations that need a coupler, each in the earliest column that it can take."""
        reached: dict[int, int] = defaultdict(int)
        placed = []
        for step in self.rotations:
            if step.theta < pi / 2 - NEGLIGIBLE:
                column = max(reached[step.upper], reached[step.lower]) + 1
                reached[step.upper] = reached[step.lower] = column
            else:
                column = 0
            placed.append((column, step))
        return placed

    def cost(self) -> tuple[int, int]:
        """Its depth, and then its number of couplers."""
        columns = [column for column, _ in self.columns() if column]
        return max(columns, default=0), len(columns)


def rails_plan(
    spec: Spec,
    beams: Sequence[Wanted],
    mesh: Mesh,
    gains: Sequence[float] = (),
    notes: Sequence[str] = (),
    divider: str | None = None,
) -> Plan:
    """The plan of `mesh`, with an attenuator before each antenna whose gain is below 1.

    A kind of `divider`, "wilkinson" or "tee", stands for a coupler and its load wherever it can.
    """
    draft = Draft(sheet_name(spec), "rails")
    feeds = {
        rail: draft.add(Inlet(beams[beam].name, Site(0, rail)))[0]
        for rail, beam in sorted(mesh.inputs.items())
    }
    for column, step in mesh.columns():
        site, upper_half = (
            Site(column, step.lower - 1),
            step.upper + step.lower < len(mesh.outputs) - 1,
        )
        _add_rotation(
            draft, feeds, site, step, divider, len(beams) == 1 and _feeds_b(step, upper_half)
        )
    end = max(node.site.stage for node in draft.nodes) + 1
    padded = [gain < 1 - 1e-9 for gain in gains]
    switched = shifts(spec, [beam.phase_step for beam in beams])
    for rail, antenna in enumerate(mesh.outputs):
        if antenna is None:
            if rail in feeds:
                draft.add(Load(draft.next_name("dump"), Site(end, rail)), feeds[rail])
            continue
        name, feed = f"A{antenna + 1}", feeds[rail]
        if padded and padded[antenna]:
            (feed,) = draft.add(Attenuator(f"{name}-pad", Site(end, rail), gains[antenna]), feed)
        draft.add_outlet(name, Site(end + any(padded), rail), feed, switched[antenna])
    return finished_plan(spec, beams, [draft], notes=notes)


def _feeds_b(step: Rotation, in_upper_half: bool) -> bool:
    """Whether a feed's coupler takes its one input on its lower port.

    Its stronger output is then the straight one, which more often lets one ring serve. A
    symmetric taper also gets a feed whose halves are mirror images.
    """
    return in_upper_half if isclose(step.theta, pi / 4) else step.theta < pi / 4


def _add_rotation(
    draft: Draft,
    feeds: dict[int, Feed],
    site: Site,
    step: Rotation,
    divider: str | None,
    on_b: bool,
) -> None:
    """Add a coupler, unless lines will do: at θ = 90°, or at θ = 0 with nothing to cross."""
    a, b = feeds.pop(step.upper, None), feeds.pop(step.lower, None)
    if not site.stage or not (a or b):
        outputs = [a, b]
    elif step.theta < NEGLIGIBLE and not (a and b):
        outputs = [b, a and a.phase_shifted(pi)]
    elif divider and a and not b and _THETAS[divider][0] < step.theta < _THETAS[divider][1]:
        node = Divider(draft.next_name("divider"), site, step.theta, isolated=divider != "tee")
        upper, lower = draft.add(node, a)
        outputs = [upper, lower.phase_shifted(pi)]
    elif on_b and a and not b:
        (load,) = draft.add(Load(draft.next_name("load"), site))
        coupler = Coupler(draft.next_name("coupler"), site, pi / 2 - step.theta)
        upper, lower = draft.add(coupler, load, a)
        outputs = [upper, lower.phase_shifted(pi)]
    else:
        inputs = [
            feed or draft.add(Load(draft.next_name("load"), Site(site.stage, lane)))[0]
            for lane, feed in enumerate((a, b), site.lane)
        ]
        kind = "crossover" if step.theta < NEGLIGIBLE else "coupler"
        theta = step.theta if kind == "coupler" else 0.0
        outputs = [*draft.add(Coupler(draft.next_name(kind), site, theta), *inputs)]
    for rail, feed, phase in zip((step.upper, step.lower), outputs, (0, step.phi), strict=True):
        if feed:
            feeds[rail] = feed.phase_shifted(phase)
