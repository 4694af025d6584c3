"""The one entry to every topology."""

from __future__ import annotations

from rfbfn.spec import SpecSource, load_spec
from rfbfn.synthesis.custom import custom
from rfbfn.synthesis.dual_series import dual_series
from rfbfn.synthesis.matrices import blass, butler, nolen
from rfbfn.synthesis.plan import Plan
from rfbfn.synthesis.stack import axis_specs, stacked

_TOPOLOGIES = {
    "dual-series": dual_series,
    "nolen": nolen,
    "blass": blass,
    "butler": butler,
    "custom": custom,
}


def synthesise(spec: SpecSource) -> Plan:
    """The ideal network for `spec`. Raises `InputError` if its topology cannot make its beams."""
    spec = load_spec(spec)
    if axes := axis_specs(spec):
        return stacked(*map(synthesise, axes))
    return _TOPOLOGIES[spec.network.topology](spec)
