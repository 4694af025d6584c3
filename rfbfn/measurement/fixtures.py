"""De-embedding the cables and adapters between the calibration plane and the board."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rfbfn.arrays import Complexes, Floats
from rfbfn.errors import InputError
from rfbfn.measurement.names import find_port
from rfbfn.measurement.resample import resample
from rfbfn.microstrip.scattering import two_port
from rfbfn.spec.units import DECIBELS, LENGTH, SPEED_OF_LIGHT, Measure, quoted
from rfbfn.touchstone.reader import read_sweep
from rfbfn.touchstone.sweep import Sweep

_DELAY = Measure("a delay", '"120 ps"', {"s": "1", "ns": "1e-9", "ps": "1e-12"}, ("ps",))
_LONGEST_DELAY = 1e-6
_MOST_LOSS = 40.0


@dataclass(frozen=True)
class Place:
    """Where a fixture stood: on one of the VNA's ports, one of the board's, or else on all."""

    vna_port: int | None = None
    board_port: int | None = None

    def holds(self, vna_port: int, board_port: int | None) -> bool:
        return self.vna_port in (None, vna_port) and self.board_port in (None, board_port)


@dataclass(frozen=True)
class Extension:
    """A matched line with a one-way delay, whose loss in dB at `frequency` grows as √f."""

    label: str
    place: Place
    delay: float
    loss: float
    frequency: float

    def s(self, frequencies: Floats) -> Complexes:
        magnitude = 10 ** (-self.loss / 20 * np.sqrt(frequencies / self.frequency))
        return two_port(0, magnitude * np.exp(-2j * np.pi * frequencies * self.delay), 0)


@dataclass(frozen=True, eq=False)
class Adapter:
    """A measured two-port, with its port 1 towards the VNA and its port 2 on the board."""

    label: str
    place: Place
    path: Path
    sweep: Sweep

    def s(self, frequencies: Floats) -> Complexes:
        return resample(self.sweep.frequencies, self.sweep.marked, frequencies)


def read_extension(text: str, names: Sequence[str], frequency: float | None) -> Extension:
    """Read `[PORT=]DELAY[,LOSS]`, such as "vna1=120 ps, 0.1 dB". A length is one in air."""
    place, value = _placed(text, names)
    parts = re.fullmatch(r"(?i)(.*?[a-z])(?:\s*[,;\s]\s*([-+\d.,]+\s*db))?", value.strip())
    delay_text, loss_text = parts.groups() if parts else (value, None)
    try:
        is_length = not delay_text.lower().endswith("s") and delay_text[-1:].isalpha()
        delay = LENGTH.read(delay_text) / SPEED_OF_LIGHT if is_length else _DELAY.read(delay_text)
        loss = DECIBELS.read(loss_text or 0)
    except ValueError as error:
        raise InputError(f"extension {quoted(text)}: {error}") from None
    if abs(delay) > _LONGEST_DELAY or not 0 <= loss <= _MOST_LOSS:
        raise InputError(
            f"extension {quoted(text)}: the delay must be within 1000 ns, and the loss 0 to "
            f"{_MOST_LOSS:g} dB. Give one-way values, such as 120ps,0.1dB."
        )
    return Extension(text, place, delay, loss, frequency or 1e9)


def read_adapter(text: str, names: Sequence[str]) -> Adapter:
    """Read `[PORT=]FILE`."""
    place, value = (Place(), text) if Path(text).is_file() else _placed(text, names)
    sweep = read_sweep(Path(value))
    if sweep.ports != 2 or not sweep.measured.all() or sweep.odd_reference:
        raise InputError(f"fixture {value} must be a calibrated two-port with all four entries.")
    if abs(sweep.s[:, [0, 1], [1, 0]]).min() < 10 ** (-_MOST_LOSS / 20):
        raise InputError(
            f"fixture {value} loses over {_MOST_LOSS:g} dB, too much to remove. "
            "Save it over a band in which it passes."
        )
    return Adapter(text, place, Path(value), sweep)


def _placed(text: str, names: Sequence[str]) -> tuple[Place, str]:
    label, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        return Place(), text
    if vna := re.fullmatch(r"(?i)vna ?([1-9]\d?)", label):
        return Place(vna_port=int(vna[1]) - 1), value
    if (port := find_port(label, names)) is None:
        raise InputError(
            f"{quoted(label)} in {quoted(text)} is not a port. "
            f"Give vna1, vna2 or one of {', '.join(names)}."
        )
    return Place(board_port=port), value


def removed(s: Complexes, port: int, fixture: Complexes) -> Complexes:
    """s[out, in, point] with a two-port taken off one port.

    An unmeasured entry stays so, and adds no reflection to the others.
    """
    (near, back), (forth, far) = fixture
    reflected = np.nan_to_num(s[port, port] - near)
    divisor = forth * back + far * reflected
    known = np.nan_to_num(s)
    result: Complexes = s - known[:, port, None] * known[None, port] * (far / divisor)
    result[:, port] = s[:, port] * (back / divisor)
    result[port] = s[port] * (forth / divisor)
    result[port, port] = (s[port, port] - near) / divisor
    return result
