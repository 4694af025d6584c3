"""What every part with a switch in it needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from rfbfn.core.parameters import Parameters
from rfbfn.core.tree import Part
from rfbfn.errors import InputError
from rfbfn.microstrip.control import FINEST, LARGEST_VIA
from rfbfn.microstrip.primitives import Step
from rfbfn.microstrip.sketch import Sketch
from rfbfn.microstrip.switch import DcBlock
from rfbfn.parts.technology import Technology
from rfbfn.spec import Spec
from rfbfn.spec.units import FREQUENCY, LENGTH

_PICOFARADS = (2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2, 10, 12, 15, 18, 22, 27, 33, 39, 47)


@dataclass(frozen=True)
class BlockedLine(Parameters, kind="blocked-line"):
    """A capacitor, and the step from it to a line of this `width`."""

    picofarads: float
    width: float

    def _draw(self) -> Part:
        sketch = Sketch()
        end = sketch.place("capacitor", DcBlock(self.picofarads)).port("b")
        sketch.attach("step", Step(end.width, self.width), "a", end)
        return sketch.part("DC block", a=("capacitor", "a"), b=("step", "b"))


@lru_cache(maxsize=16)
def matched_block(technology: Technology) -> BlockedLine:
    """With the value that resonates the inductance of the capacitor and its step."""
    blocks = (BlockedLine(picofarads, technology.width) for picofarads in _PICOFARADS)
    return min(blocks, key=lambda block: abs(technology.s(block.part())[1, 1]))


def check_switch(spec: Spec, finest: float = FINEST) -> None:
    """Refuse a switch that is too slow, or whose `finest` copper or gap the fab cannot etch."""
    entry, fab = spec.switch, spec.fab
    if (highest := max(spec.band or [spec.frequency])) > entry.highest_frequency:
        raise InputError(
            f"switch.part_number: {entry.part_number} works up to "
            f"{FREQUENCY.write(entry.highest_frequency)}, not at {FREQUENCY.write(highest)}. "
            "Describe a faster switch with the same pins in [switch]."
        )
    limits = {"min_width": finest, "min_gap": finest, "min_drill": LARGEST_VIA, "min_ring": 0.4e-3}
    for key, limit in limits.items():
        if getattr(fab, key) > limit:
            raise InputError(
                f"fab.{key}: it is {LENGTH.write(getattr(fab, key))}, but the switch's footprint "
                f"needs {LENGTH.write(limit)} or less. Choose finer fab rules."
            )
