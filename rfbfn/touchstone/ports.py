"""Telling a network's beam ports from its antennas."""

from __future__ import annotations

import re

from rfbfn.errors import InputError

_ANTENNA = re.compile(r"a(?:nt(?:enna)?)?[ _-]?(\d+)", re.IGNORECASE)


def port_order(
    names: list[str], beams: int | None, whose: str, option: str
) -> tuple[list[int], int]:
    """The beam ports and then the antennas, and how many of them are beam ports.

    `beams` is what the user gave for that number, if anything, by `option`.
    """
    if len(names) < 3:
        raise InputError(
            f"{whose} has {len(names)} ports, too few for a beam and two antennas. "
            "`rfbfn compare` assembles two-port sweeps into one file."
        )
    numbers = {
        port: int(match[1])
        for port, name in enumerate(names)
        if (match := _ANTENNA.fullmatch(name))
    }
    others = [port for port in range(len(names)) if port not in numbers]
    if len(numbers) > 1 and others:
        if beams not in (None, len(others)):
            raise InputError(f"{whose} names {len(others)} beam ports, not {beams}. Omit {option}.")
        return others + sorted(numbers, key=numbers.__getitem__), len(others)
    if beams is None or not 1 <= beams <= len(names) - 2:
        raise InputError(
            f"{whose} does not name its antenna ports. Give {option}, from 1 to {len(names) - 2}: "
            "that many ports come first, and the rest are the antennas in order."
        )
    return list(range(len(names))), beams
