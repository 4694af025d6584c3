"""The coefficients of the junctions' corrections, as `rfbfn em fit` wrote them."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import TypeAlias

Fit: TypeAlias = Mapping[str, Sequence[float]]
"""The coefficients of each correction. One that is missing is zero."""

FITTED: Fit = json.loads(files(__package__).joinpath("data/junctions.json").read_bytes())
