"""Users' files for bought parts, as tables that a saved design keeps."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rfbfn.arrays import Floats
from rfbfn.errors import InputError
from rfbfn.microstrip.tabulated import Tabulated

if TYPE_CHECKING:
    from rfbfn.touchstone.sweep import Sweep

_MOST_GAIN = 0.5
_LAUNCH_LOSS = 3.0
_SWITCH_LOSS = 10.0
_LEAST_ISOLATION = 6.0
"""In dB at the design frequency. Each is far outside any data sheet, to catch only a wrong file."""
_ONE_WAY = 0.2


def launch_table(path: str | None, frequency: float) -> str:
    """A two-port's file as `Launch.measured`. An unmeasured reflection is taken as zero."""
    if not path:
        return ""
    sweep = _read(path, "a launch has two: the coaxial side as port 1 and the line as port 2", [2])
    _check_path(path, "launch", sweep, frequency, _LAUNCH_LOSS)
    return Tabulated(sweep.frequencies, sweep.s[:, [0, 1, 1], [0, 0, 1]].T).text()


def switch_table(path: str | None, frequency: float, throws: int = 2) -> str:
    """A switch's file, saved in any state, as three ports: common, throw on, throw off.

    Of several throws that are off, the one that is least isolated stands for all.
    """
    if not path:
        return ""
    order = "the common port, the throw that is on, and the one that is off"
    wanted = f"a switch has three: {order}"
    if throws > 2:
        order = "the common port first, and then the throw that is on and at least one other"
        wanted = f"this switch's file needs from 3 to {throws + 1}: {order}"
    sweep = _read(path, wanted, range(3, throws + 2))
    every = _levels(sweep, frequency)
    strongest = [0, *(1 + np.argsort(-every[1:, 0], kind="stable")[:2])]
    kept = np.ix_(strongest, strongest)
    sweep = replace(sweep, s=sweep.s[:, kept[0], kept[1]], measured=sweep.measured[kept])
    levels = every[kept]
    if every[1:, 1:][~np.eye(len(every) - 1, dtype=bool)].max() > levels[1, 0]:
        raise InputError(f"port 1 of {path} is not the common one. Give {order}.")
    _check_path(path, "switch", sweep, frequency, _SWITCH_LOSS)
    if levels[1, 0] - levels[2, 0] < _LEAST_ISOLATION:
        raise InputError(
            f"{path} is not a switch: at {frequency / 1e9:g} GHz its throws pass "
            f"{levels[1, 0]:.1f} and {levels[2, 0]:.1f} dB, as a divider's do. Sweep it with "
            "one throw on and the other isolated."
        )
    return Tabulated(sweep.frequencies, sweep.s.reshape(-1, 9).T).text()


def _read(path: str, wanted: str, ports: Container[int]) -> Sweep:
    """The file, with the two directions of each path averaged."""
    from rfbfn.touchstone.reader import read_reciprocal

    sweep = read_reciprocal(path)
    if sweep.ports not in ports:
        raise InputError(f"{path} has {sweep.ports} ports, but {wanted}.")
    if abs(sweep.s - sweep.s.mT).mean(axis=0).max() > _ONE_WAY:
        raise InputError(
            f"{path} is not reciprocal: a path differs between its two directions, as in an "
            "amplifier or an isolator. Check the file and the calibration."
        )
    return replace(sweep, s=(sweep.s + sweep.s.mT) / 2)


def _levels(sweep: Sweep, frequency: float) -> Floats:
    """The matrix in dB at the point nearest to `frequency`."""
    nearest = sweep.s[abs(sweep.frequencies - frequency).argmin()]
    return np.asarray(20 * np.log10(abs(nearest).clip(1e-15)))


def _check_path(path: str, part: str, sweep: Sweep, frequency: float, most_loss: float) -> None:
    if not sweep.measured[1, 0]:
        raise InputError(f"{path} leaves the {part}'s through path unmeasured. Sweep S21 too.")
    if not -most_loss <= (level := _levels(sweep, frequency)[1, 0]) <= _MOST_GAIN:
        raise InputError(
            f"{path} is not a {part}: it passes {level:.1f} dB near {frequency / 1e9:g} GHz, "
            f"where a {part} passes from -{most_loss:g} to 0 dB. Check the file and its ports."
        )
