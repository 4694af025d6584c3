"""Complex waves, as people type them."""

from __future__ import annotations

import cmath
import math
import re
from typing import Annotated, Any, NamedTuple, TypeAlias

from pydantic import PlainSerializer, PlainValidator

from rfbfn.spec.section import read_list
from rfbfn.spec.units import ANGLE, NUMBER, quoted, tidy

PHASE = ANGLE.between(-360, 360)
_SIGNED = NUMBER.between(-1e6, 1e6)


class Weight(NamedTuple):
    """A wave, typed as "0.5 @ -45", [0.5, -45], "0.35-0.35j" or a signed number."""

    amplitude: float
    phase: float

    @property
    def wave(self) -> complex:
        return cmath.rect(*self)


def read_weight(value: Any) -> Weight:
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if isinstance(value, str) and re.fullmatch(r"[\d.e+ -]*[ij]", text := tidy(value)):
        try:
            value = complex(text.replace(" ", "").replace("i", "j"))
        except ValueError:
            raise ValueError(f'{quoted(value)} is not a weight. Write "0.3-0.4j".') from None
    if isinstance(value, complex):
        value = abs(value), math.degrees(cmath.phase(value))
    parts = re.split("[@∠<]", value) if isinstance(value, str) else read_list(value, 2)
    if len(parts) > 2:
        raise ValueError(f'{quoted(value)} is not a weight. Write it like "0.5 @ -45".')
    amplitude, phase = _SIGNED.read(parts[0]), PHASE.read(parts[1]) if parts[1:] else 0.0
    if amplitude < 0:
        return Weight(-amplitude, phase - math.pi if phase > 0 else phase + math.pi)
    return Weight(abs(amplitude), phase)


def _write_weight(weight: Weight) -> str:
    return f"{weight.amplitude!r} @ {PHASE.write(weight.phase)!r}"


TypedWeight: TypeAlias = Annotated[
    Weight, PlainValidator(read_weight), PlainSerializer(_write_weight)
]
