"""Radiation and crosstalk: what the fields between a board's lines add to its cascade."""

from rfbfn.coupling.correction import coupling, solve_coupled
from rfbfn.coupling.survey import Place, Survey, survey

__all__ = ["Place", "Survey", "coupling", "solve_coupled", "survey"]
