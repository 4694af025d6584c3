"""The elements that `benchmarks/columns.py` solved in openEMS, beside today's model of each."""

import json
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy.constants import epsilon_0, speed_of_light

from rfbfn.antenna.column import FITTED, Probe
from rfbfn.antenna.mutual import space_reflections
from rfbfn.antenna.nodes import ended
from rfbfn.antenna.walls import Monopoles, Walls, directions
from rfbfn.core.geometry import Box
from rfbfn.core.stackup import Layer, Stackup
from rfbfn.design.records import primitive_from
from rfbfn.em.feeds import SHORT_FEED
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.substrate import Substrate

DATA = Path(__file__).parent.parent / "data" / "columns"
ANGLES = np.arange(-90.0, 91.0, 2)


def substrate_of(plies, frequency):
    """From (mm, permittivity, loss tangent) for each ply. The ground plane is under the first."""
    top, *others = (Layer("", "dielectric", mm / 1e3, er, loss) for mm, er, loss in plies)
    signal, ground = Layer("", "signal", 0.0), Layer("", "ground", 0.0)
    board = Stackup.of([signal, top, ground, *others, signal]) if others else None
    figures = top.permittivity, top.thickness, top.loss_tangent
    return Substrate(*figures, reference_frequency=frequency, multilayer=board)


def toward(column):
    """The directions of the E-plane and the H-plane cut, on the side of its patches."""
    sines = np.sin(np.radians(ANGLES))
    side = np.array([[1], [1], [-1 if isinstance(column.feed, Probe) else 1]])
    return directions(sines, 0 * sines) * side, directions(0 * sines, sines) * side


def sidelobe_level(gains):
    """In dB, of the highest lobe beside the main one."""
    padded = np.pad(gains, 1, constant_values=-np.inf)
    tops = np.sort(gains[(gains >= padded[:-2]) & (gains > padded[2:])])
    return tops[-2] - tops[-1]


class Solved:
    def __init__(self, record):
        self.column, self.frequency = primitive_from(record["column"]), record["frequency"]
        self.plies, self.ground = record["plies"], Box(*record["ground"])
        self.frequencies, real, imag = np.transpose(record["sweep"])
        self.s, self.gains = real + 1j * imag, np.array(record["gains_dbi"])
        substrate = substrate_of(self.plies, self.frequency)
        self.swept, self.centre = (Medium(substrate, f) for f in (self.frequencies, self.frequency))

    @classmethod
    def read(cls, name):
        return [*map(cls, json.loads((DATA / name).read_text()))]

    @cached_property
    def weights(self):
        """For a fit: a reflection counts for more where the element takes power."""
        taken = (1 - abs(self.s) ** 2).clip(0)
        return taken / np.linalg.norm(taken)

    def reflection(self, fit=FITTED):
        s = np.moveaxis(self.column.radiating(self.swept, fit), -1, 0)
        return ended(s, self._space)[0][:, 0, 0]

    def modelled_gains(self, fit=FITTED):
        """[plane, angle] in dBi."""
        waves = ended(self.column.radiating(self.centre, fit)[..., 0], self._space)[1][:, 0]
        fields = self._fields @ (waves + self._space @ waves) + self._monopole_fields
        return 10 * np.log10((abs(fields) ** 2).sum(axis=1))

    def shape_error(self, fit):
        """For a fit: the difference in a column's E-plane field, with each peak as one."""
        found, solved = (
            10 ** ((g - g.max()) / 20) for g in (self.modelled_gains(fit)[0], self.gains[0])
        )
        return (found - solved)[abs(ANGLES) < 60] * 0.3 * (len(self.column.links) > 1)

    @property
    def resonance_error(self):
        """The solver's frequency of best match over the model's, less one."""
        solved, modelled = (self._best_match(s) for s in (self.s, self.reflection()))
        return solved / modelled - 1

    @property
    def gain_error(self):
        """The solver's peak realised gain less the model's, at the design frequency, in dB."""
        return self.gains.max() - self.modelled_gains().max()

    @property
    def sidelobe_levels(self):
        """The solver's and the model's, along a column of three patches or more."""
        return sidelobe_level(self.gains[0]), sidelobe_level(self.modelled_gains()[0])

    def row(self):
        feed = "via" if isinstance(self.column.feed, Probe) else "line"
        match = abs(self.s[abs(self.frequencies - self.frequency).argmin()])
        lobes = ", sidelobes {:.1f} dB against {:.1f} dB" * (len(self.column.links) > 1)
        return (
            f"{len(self.column.widths)} by {feed}, {self.frequency / 1e9:g} GHz, εr "
            f"{self.plies[-1][1]}: resonance {self.resonance_error:+.2%}, return loss "
            f"{-20 * np.log10(match):.1f} dB, gain {self.gains.max():.1f} dBi "
            f"({self.gain_error:+.2f} dB){lobes and lobes.format(*self.sidelobe_levels)}"
        )

    def _best_match(self, s):
        """The vertex of a parabola through the three least reflected powers."""
        least = abs(s).argmin().clip(1, len(s) - 2)
        near = slice(least - 1, least + 2)
        a, b, _ = np.polyfit(self.frequencies[near] / self.frequency, abs(s[near]) ** 2, 2)
        return -b / (2 * a)

    @cached_property
    def _space(self):
        return space_reflections(self.column.coupling(self.centre))

    @cached_property
    def _cuts(self):
        return [np.array([*cut[:2], abs(cut[2])]) for cut in toward(self.column)]

    @cached_property
    def _monopole_fields(self):
        """With that of the solver's own port, if that is on the patches' face."""
        found, k = Monopoles.of(self.column, self.centre), self.centre.omega.item() / speed_of_light
        if not isinstance(self.column.feed, Probe):
            line, length = self.centre.line(self.column.feed_width), SHORT_FEED * found.height
            reflection = self.reflection()[len(self.s) // 2]
            delay = np.exp(line.gamma * length)
            charge = (delay - reflection / delay) / np.sqrt(50) / (1j * self.centre.omega)
            moment = charge * found.height / (epsilon_0 * line.effective_permittivity)
            points = np.vstack([found.points, (-length, 0)])
            found = found._replace(points=points, moments=np.append(found.moments, moment))
        return np.array([found.field(k, cut, self.ground) for cut in self._cuts])

    @cached_property
    def _fields(self):
        """[plane, component, angle, patch]."""
        walls = Walls.of(self.column, self.centre)
        return np.array(
            [np.stack([w.field(cut, self.ground) for w in walls], -1) for cut in self._cuts]
        )
