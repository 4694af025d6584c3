"""What every part with a switch in it needs."""

from __future__ import annotations

from functools import lru_cache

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


@lru_cache(maxsize=16)
def matched_block(technology: Technology) -> Part:
    """A capacitor and the step to the line, with the value that resonates their inductance."""

    def draw(picofarads: float) -> Part:
        sketch = Sketch()
        end = sketch.place("capacitor", DcBlock(picofarads)).port("b")
        sketch.attach("step", Step(end.width, technology.width), "a", end)
        return sketch.part("DC block", a=("capacitor", "a"), b=("step", "b"))

    return min(map(draw, _PICOFARADS), key=lambda part: abs(technology.s(part)[1, 1]))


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
