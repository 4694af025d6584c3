"""How much of the whole 4x4's difference from its tiles is its mesh, and how much is coupling.

Mesh lines cross the whole board, so unrelated edges crowd each other, and some are drawn out of
place. Here each tile that beam 2L passes through is solved alone, but on the whole board's lines.

Run from the project's root as `python -m benchmarks.whole_board_mesh DIR`, which writes the
cascade to `DIR/em`. It takes 20 minutes on two cores, once the 4x4's own tiles are in the cache.
"""

import sys
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rfbfn import SolverPool, open_build, verify_tiles, write_fullwave
from rfbfn.em.convergence import solve_gauged
from rfbfn.em.mesh import MARGIN, Mesh, _receding
from rfbfn.em.openems import FEED, Model
from rfbfn.em.results import saved_results
from rfbfn.em.scene import _ORIENTATIONS, Canonical, canonical, fingerprint
from rfbfn.em.solver import Job, every
from rfbfn.em.verify import _result

KEPT = "touchstone/fullwave/4x4"
ON_THE_PATH = ("2L", "1R", "combiner", "A")


@dataclass(frozen=True, eq=False)
class Cropped(Model):
    """A scene on those of a board's mesh lines that cross it and its feeds."""

    board: Mesh

    @cached_property
    def mesh(self):
        scene, axes = self.scene, []
        largest, margin = scene.slowest / scene.centre / 6, MARGIN * scene.height
        for axis in (0, 1):
            ends = [port.ahead(FEED * scene.height)[axis] for port in scene.ports]
            span = np.array([*ends, *scene.metal.bounds[axis::2]])
            first, last = np.searchsorted(self.board[axis], [span.min(), span.max()])
            inner = self.board[axis][first - 3 : last + 3]
            before = _receding(inner[0], span.min() - margin, inner[1] - inner[0], largest)
            after = _receding(inner[-1], span.max() + margin, inner[-1] - inner[-2], largest)
            axes.append(np.array([*before[::-1], *inner, *after]))
        return Mesh(*axes, self.board.z)


@dataclass(frozen=True, eq=False)
class InPlace(Job):
    """A tile where it lies on the board, which leaves it no symmetry."""

    board: Mesh = None

    @cached_property
    def placed(self):
        order = tuple(range(len(self.scene.ports)))
        return Canonical(self.scene, order, (order,))

    @cached_property
    def model(self):
        return Cropped(self.scene, self.cell, self.board)


def as_solved(scene):
    """The move that takes a board to where the solver has it."""
    solved = canonical(scene).scene
    for move in _ORIENTATIONS:
        turned = scene.moved(move)
        if fingerprint(turned, ordered=False) == fingerprint(solved, ordered=False):
            return move._replace(x=-turned.metal.bounds[0], y=-turned.metal.bounds[1])
    raise LookupError("no move matches")


def main(folder):
    design, pool = open_build(KEPT), SolverPool()
    tiles = verify_tiles(design, one_mesh=True, pool=pool)
    subject, (board,) = tiles.subject, design.boards
    scene = subject.scene(board.layout)
    mesh, move = Job(scene, tiles.cell).model.mesh, as_solved(scene)
    moves = {child.name: child.move.then(move) for child in board.layout.children}
    chosen = [each.tile for each in tiles.tiles if each.tile.name.startswith(ON_THE_PATH)]
    jobs = [
        InPlace(subject.scene(tile.item).moved(moves[tile.path[1]]), tiles.cell, board=mesh)
        for tile in chosen
    ]
    again = {
        tile.name: _result(tile, [solution], tiles.medium)
        for tile, solution in zip(chosen, every(solve_gauged(jobs, pool)), strict=True)
    }
    crowded = replace(tiles, tiles=tuple(again.get(each.tile.name, each) for each in tiles.tiles))

    whole = saved_results(KEPT, design, whole=True).network.s[tiles.centre, :, 0]
    for name, result in (("their own meshes", tiles), ("the board's mesh", crowded)):
        waves = result.network().s[tiles.centre, :, 0]
        change = whole[4:] / waves[4:]
        print(f"Whole board less tiles on {name}, A1 to A4")
        print("  level, dB:", (20 * np.log10(abs(change))).round(2))
        print("  phase, °: ", np.angle(change, deg=True).round(2))
        print(f"  the tiles' return loss: {-20 * np.log10(abs(waves[0])):.1f} dB")
    write_fullwave(crowded, folder)


if __name__ == "__main__":
    main(sys.argv[1])
