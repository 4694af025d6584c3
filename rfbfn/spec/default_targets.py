"""The targets that a spec has unless it gives others. They follow from its other tables."""

from __future__ import annotations

from math import ceil, degrees, log10

from rfbfn.spec.array import Array
from rfbfn.spec.conditions import Targets
from rfbfn.spec.network import Network, Taper
from rfbfn.spec.section import Table
from rfbfn.spec.switches import Switch

_BALANCE_TARGETS: Table = {"band_amplitude_error": 1, "band_isolation": 15}
"""The targets that limit the band of a network which has no sidelobe target."""
_NULL_TARGETS: Table = {"null_depth": 25, "null_error": 1, "null_slope": 0.9, "band_null_depth": 20}
_PATCH_TARGETS: Table = {"return_loss": 12, "band_return_loss": 10, "band_mismatch_loss": 2}
ANY_STEPS: Table = {"phase_step_error": 180, "band_phase_step_error": 180}
"""A board that carries its patches is tuned for its beams, and its steps are only a means."""
SWITCH_LEADS = 0.08
"""The wave that a beam switch's leads and DC block may reflect."""
_CROSSTALK = 0.03
"""The wave that the line from one of its throws may pass to those beside it."""


def network_targets(taper: Taper, network: Network, given: Table) -> Table:
    """Those of the network alone, without patches or a beam switch."""
    table = _sidelobe_targets(taper, network) | ({} if network.follows_taper else _NULL_TARGETS)
    return table if "band_sidelobe_level" in table | given else _BALANCE_TARGETS | table


def board_targets(
    taper: Taper, network: Network, array: Array, switch: Switch, given: Table
) -> Table:
    """Those of the whole design, for a `[targets]` table that has the `given` keys."""
    table = network_targets(taper, network, given)
    if array.patches != "none":  # a taper's promise is for the array factor, and not for patches
        table = {key: table[key] for key in table.keys() & _NULL_TARGETS} | _PATCH_TARGETS
    if array.on_board:
        table |= ANY_STEPS
    return _behind_switch(table, switch, network.beams) if network.beam_switch else table


def _sidelobe_targets(taper: Taper, network: Network) -> Table:
    """Only a Chebyshev taper promises its level at every size of array."""
    level = taper.sidelobe_level
    if level is None or taper.kind != "chebyshev" or not network.follows_taper:
        return {}
    return {
        "sidelobe_level": level + 1,
        "band_sidelobe_level": level + 5,
        "shifted_sidelobe_level": level + 3,
    }


def _behind_switch(table: Table, switch: Switch, beams: int) -> Table:
    """With room for the switch's own reflection and leakage, whose phases are not known.

    Each other beam leaks into the one that is chosen, and at worst all of them add at one antenna.
    The switch also sends back some of what the network returns to it.
    """
    usual, leak = Targets(), switch.leakage
    reflection = switch.reflection + SWITCH_LEADS
    sent_back = reflection * 10 ** (-usual.return_loss / 20)
    error = 2 * ((beams - 1) * leak + sent_back + _CROSSTALK)  # between two antennas
    table = {key: value for key, value in table.items() if key != "band_isolation"}
    for prefix in ("", "band_"):
        step, match = f"{prefix}phase_step_error", f"{prefix}return_loss"
        allowed = table.get(step, degrees(getattr(usual, step))) + degrees(error)
        behind = table.get(match, getattr(usual, match)) + 2 * switch.insertion_loss
        table[step] = min(ceil(allowed * 10) / 10, 180)
        table[match] = max(-_with_wave(-behind, reflection), 0.0)
        for key, sign in ((f"{prefix}sidelobe_level", 1), (f"{prefix}null_depth", -1)):
            if key in table:
                table[key] = sign * min(_with_wave(sign * table[key], leak + _CROSSTALK), 0.0)
    if "band_amplitude_error" in table:
        table["band_amplitude_error"] += _with_wave(0, error)
    return table


def _with_wave(level: float, wave: float) -> float:
    """A level in dB with a wave added in phase, rounded up."""
    return ceil(200 * log10(10 ** (level / 20) + wave)) / 10
