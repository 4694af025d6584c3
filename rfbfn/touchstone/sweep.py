"""One file's S-parameters, with what is known about their quality."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
import skrf
from numpy.typing import NDArray

from rfbfn.arrays import Complexes, Floats
from rfbfn.touchstone.text import MAX_NUMBERS, LineError

PASSIVE_LIMIT = 1.02
"""The largest power gain (0.09 dB) that calibration error and noise can explain."""
USUAL_REFERENCE = (20.0, 200.0)
"""The range of real references, in ohms. Instruments write 1 Ω to mark raw wave ratios."""

_SAME_FREQUENCY = 1e-12
_SAME_VALUE = 0.1
_JOINED = 0.05
_ENTRIES_AT_ONCE = 100_000

_Label = TypeVar("_Label", int, str)


class ActiveBand(NamedTuple):
    """A range of frequencies in which the data is not passive. `gain` is the largest power gain."""

    low: float
    high: float
    gain: float

    def __str__(self) -> str:
        return (
            f"the data is not passive from {self.low / 1e9:.4g} to {self.high / 1e9:.4g} GHz, "
            f"where up to {self.gain:.2f} times the power comes out. Check the calibration"
        )


@dataclass(frozen=True, eq=False)
class Sweep:
    """S-parameters indexed [point, out, in], of travelling waves in `z0[point, port]`."""

    frequencies: Floats
    s: Complexes
    z0: Complexes
    measured: NDArray[np.bool_]
    """Indexed [out, in]. False where the file has no value, and `s` holds zero."""
    port_names: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    vna_ports: tuple[int, ...] | None = None
    """The analyser's number for each port, where the file says: (2,) for a lone S22."""

    @property
    def ports(self) -> int:
        return len(self.measured)

    @property
    def marked(self) -> Complexes:
        """`s` indexed [out, in, point] as the models index it, with NaN where unmeasured."""
        return np.where(self.measured[..., None], np.moveaxis(self.s, 0, -1), np.nan)

    @property
    def odd_reference(self) -> str | None:
        """The first reference that no connector or line would have, if there is one."""
        low, high = USUAL_REFERENCE
        real = self.z0.real
        odd = self.z0[(real < low) | (real > high) | (abs(self.z0.imag) > real)]
        return f"{odd[0] if odd[0].imag else odd[0].real:.4g} ohms" if odd.size else None

    def noted(self, note: str) -> Sweep:
        return replace(self, notes=(*self.notes, note))

    def reordered(self, order: Sequence[int]) -> Sweep:
        """The same network, with port `order[0]` first, and so on."""
        if list(order) == sorted(order):
            return self
        rows, columns = np.ix_(order, order)
        return replace(
            self,
            s=self.s[:, rows, columns],
            z0=self.z0[:, list(order)],
            measured=self.measured[rows, columns],
            port_names=self.port_names and tuple(self.port_names[port] for port in order),
            vna_ports=None,
        )

    def renormalised(self, reference: float = 50.0) -> Sweep:
        """The same network in a real reference. This never forms Z, which a through line lacks."""
        if (self.z0 == reference).all():
            return self
        scale = 2 * np.sqrt(self.z0 * reference)
        same = ((self.z0 + reference) / scale)[..., None]
        other = ((self.z0 - reference) / scale)[..., None]
        identity = np.eye(self.ports)
        incident, outgoing = same * identity + other * self.s, other * identity + same * self.s
        s = np.linalg.solve(incident.mT, outgoing.mT).mT
        sweep = replace(self, s=s * self.measured, z0=np.full_like(self.z0, reference))
        if self.measured.all():
            return sweep
        return sweep.noted(f"unmeasured entries were taken as zero to reach {reference:g} ohms")

    def network(self, name: str) -> skrf.Network:
        waves = "traveling" if self.z0.imag.any() else "power"  # alike in a real reference
        network = skrf.Network(
            f=self.frequencies, f_unit="Hz", s=self.s, z0=np.array(self.z0), name=name, s_def=waves
        )
        network.port_names = list(self.port_names) if self.port_names else None
        return network


def matrix_of(
    traces: Mapping[tuple[_Label, _Label], Complexes], labels: Sequence[_Label]
) -> tuple[Complexes, NDArray[np.bool_]]:
    """s[point, out, in] from traces by their ports' labels, and which entries have a trace."""
    points, ports = len(next(iter(traces.values()))), len(labels)
    if 2 * points * ports**2 > MAX_NUMBERS:
        raise LineError(None, f"the matrix passes the limit of {MAX_NUMBERS:,} numbers.")
    s = np.zeros((points, ports, ports), dtype=complex)
    measured = np.zeros((ports, ports), dtype=bool)
    for (out, into), trace in traces.items():
        row, column = labels.index(out), labels.index(into)
        s[:, row, column], measured[row, column] = trace, True
    return s, measured


def uniform_reference(ohms: Sequence[float], points: int, ports: int) -> Complexes:
    """z0[point, port] from no value for 50 Ω, one for all ports, or one for each."""
    if len(ohms) not in (0, 1, ports):
        raise LineError(None, f"it gives {len(ohms)} references for {ports} ports.")
    return np.broadcast_to(np.array(ohms or 50.0, dtype=complex), (points, ports))


def tidied(sweep: Sweep, lines: Sequence[int]) -> Sweep:
    """`sweep` in rising order, with repeats merged.

    `lines` says where each point stands in its file.
    """
    if (lowest := sweep.frequencies.min()) < 0:
        raise LineError(
            lines[int(sweep.frequencies.argmin())], f"{lowest:g} Hz is not a frequency."
        )
    if (np.diff(sweep.frequencies) <= _SAME_FREQUENCY * sweep.frequencies[1:]).any():
        sweep = _ordered(sweep, lines)
    return sweep


def _ordered(sweep: Sweep, lines: Sequence[int]) -> Sweep:
    order = np.argsort(sweep.frequencies, kind="stable")
    frequencies, s = sweep.frequencies[order], sweep.s[order]
    repeats = np.diff(frequencies) <= _SAME_FREQUENCY * frequencies[1:]
    for place in np.flatnonzero(repeats):
        if abs(s[place + 1] - s[place]).max() > _SAME_VALUE:
            raise LineError(
                lines[order[place + 1]],
                f"{frequencies[place] / 1e9:g} GHz is also on line {lines[order[place]]}, with "
                "other values. Keep one sweep in a file, and enough digits in its frequencies.",
            )
    starts = np.flatnonzero(np.r_[True, ~repeats])
    counts = np.diff(starts, append=len(s))[:, None, None]
    sweep = replace(
        sweep,
        frequencies=frequencies[starts],
        s=np.asarray(np.add.reduceat(s, starts) / counts, dtype=complex),
        z0=sweep.z0[order[starts]],
    )
    if not repeats.any():
        return sweep
    count, line = repeats.sum(), lines[order[repeats.argmax() + 1]]
    what = "a repeated point was" if count == 1 else f"{count} repeated points were"
    return sweep.noted(f"{what} merged by averaging (see line {line})")


def power_gain(s: Complexes) -> Floats:
    """The most power that can come out for one unit in, from s[point, out, in].

    With entries unmeasured (NaN), only one port at a time can be driven.
    """
    partial = np.isnan(s).any()
    return np.concatenate(
        [
            np.nansum(abs(piece) ** 2, axis=1).max(axis=1) if partial else _largest_gain(piece)
            for piece in np.array_split(s, -(-s.size // _ENTRIES_AT_ONCE))
        ]
    )


def _largest_gain(s: Complexes) -> Floats:
    """The largest singular value, squared. A two-port's has a closed form, which is far faster."""
    if s.shape[1] != 2:
        return np.asarray(np.linalg.matrix_norm(s, ord=2) ** 2)
    half = (abs(s) ** 2).sum(axis=(1, 2)) / 2
    determinant = abs(s[:, 0, 0] * s[:, 1, 1] - s[:, 0, 1] * s[:, 1, 0])
    return np.asarray(half + np.sqrt((half**2 - determinant**2).clip(0)))


def active_bands(frequencies: Floats, s: Complexes) -> tuple[ActiveBand, ...]:
    """The bands in which s[point, out, in] is not passive."""
    return gain_bands(frequencies, power_gain(s))


def gain_bands(frequencies: Floats, gain: Floats) -> tuple[ActiveBand, ...]:
    """Where `gain` is past the limit. Bands are joined across a gap of under 5%."""
    points = np.flatnonzero(gain > PASSIVE_LIMIT)
    wide = np.diff(frequencies[points]) > _JOINED * frequencies[points[1:]]
    breaks = np.flatnonzero(wide & (np.diff(points) > 1)) + 1
    return tuple(
        ActiveBand(float(frequencies[run[0]]), float(frequencies[run[-1]]), float(gain[run].max()))
        for run in np.split(points, breaks)
        if run.size
    )
