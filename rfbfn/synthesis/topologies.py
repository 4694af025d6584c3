"""The one entry to every topology."""

from __future__ import annotations

from dataclasses import replace

from rfbfn.errors import InputError
from rfbfn.spec import Spec, SpecSource, load_spec
from rfbfn.synthesis.custom import custom
from rfbfn.synthesis.dual_series import dual_series
from rfbfn.synthesis.matrices import blass, butler, nolen
from rfbfn.synthesis.plan import Plan
from rfbfn.synthesis.power import chosen_for_power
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
    return _plan(with_rated_parts(load_spec(spec)))


def with_rated_parts(spec: Spec) -> Spec:
    """The spec with the resistors, loads and kind of network that its `power` needs."""
    return chosen_for_power(spec, _plan) if spec.power else spec


def _plan(spec: Spec) -> Plan:
    axes = axis_specs(spec)
    plan = stacked(*map(_plan, axes)) if axes else _TOPOLOGIES[spec.network.topology](spec)
    if spec.network.beam_switch and plan.cables:
        raise InputError(
            f"network.beam_switch: this network takes {len(plan.sheets)} boards, and a switch "
            "needs it on one. Use fewer beams, a line of antennas, or another topology."
        )
    return replace(plan, beam_switch=spec.network.beam_switch)
