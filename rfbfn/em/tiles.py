"""Cutting a design into pieces that a field solver can take one at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple, TypeAlias

from rfbfn.antenna import spec_of_patches
from rfbfn.arrays import Complexes
from rfbfn.board import Board
from rfbfn.circuit import Overrides, solve
from rfbfn.core.geometry import Move
from rfbfn.core.shape import Hole
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.design import Design, SinglePart, open_build, open_part
from rfbfn.design.single import PART_FILE
from rfbfn.em.copper import Item, band_around, leaves, scene_of
from rfbfn.em.feeds import blocked_ports
from rfbfn.em.scene import Scene, fingerprint
from rfbfn.errors import InputError
from rfbfn.export.boards import board_layers
from rfbfn.export.planar import MM
from rfbfn.files import safe_stem
from rfbfn.microstrip.launch import Launch
from rfbfn.microstrip.medium import Medium
from rfbfn.microstrip.resistor import GroundedResistor, Resistor
from rfbfn.microstrip.substrate import Substrate

Built: TypeAlias = Design | SinglePart
TreePath: TypeAlias = tuple[str, ...]

_DRAWN_COMPONENTS = (Resistor, GroundedResistor, Launch)
"""Any other primitive can be solved only if it is bare copper."""


class Tile(NamedTuple):
    """A piece of a board. `path` starts with the board's name, as `Design.s` takes it."""

    name: str
    path: TreePath
    item: Item
    network_ports: tuple[str, ...] = ()
    """For a whole board, the ports of its design."""

    @property
    def numbered_ports(self) -> list[str]:
        """The ports as other solvers get them: a whole network's in the order of `network.sNp`."""
        ports = list(self.item.ports)
        is_whole = set(ports) <= set(self.network_ports)
        return sorted(ports, key=self.network_ports.index) if is_whole else ports

    @property
    def solvable(self) -> bool:
        """Whether it is all copper and resistors: no switch, and no part given by a file."""
        return all(
            (isinstance(leaf, _DRAWN_COMPONENTS) or not leaf.shape.components)
            and not getattr(leaf, "measured", "")
            for leaf, _ in leaves(self.item)
        )


@dataclass(frozen=True)
class Subject:
    """A build or a single part, with the common interface that the solvers need."""

    built: Built

    @classmethod
    def open(cls, folder: str | Path) -> Subject:
        single = Path(folder, PART_FILE).is_file()
        return cls(open_part(folder) if single else open_build(folder))

    @property
    def substrate(self) -> Substrate:
        return Substrate.from_spec(self.built.spec)

    @property
    def boards(self) -> list[Tile]:
        """Each board in one piece."""
        if isinstance(self.built, SinglePart):
            return [Tile("part", ("part",), self.built.layout)]
        return [self._whole(board) for board in self.built.boards]

    @property
    def etched(self) -> list[tuple[Subject, Tile]]:
        """Each board with any patches, and the subject whose laminate it is on.

        A board with a beam switch starts at the switch's outputs.
        """
        if isinstance(self.built, SinglePart):
            return [(self, self.boards[0])]
        etched = self.built.without_switch.etched
        own = Subject(SinglePart(spec_of_patches(self.built.spec), etched[-1].layout))
        return [
            (self if n < len(self.boards) else own, self._whole(board))
            for n, board in enumerate(etched)
        ]

    @property
    def port_names(self) -> list[str]:
        single = isinstance(self.built, SinglePart)
        return list(self.boards[0].item.ports if single else self.design.plan.port_names)

    @property
    def design(self) -> Design:
        if isinstance(self.built, SinglePart):
            raise InputError("this needs a whole network. Give a folder written by `rfbfn build`.")
        return self.built

    @property
    def artwork(self) -> str:
        """A digest of all the copper, vias and resistors, which ties results to them."""
        return "-".join(fingerprint(on.scene(board.item))[:16] for on, board in self.etched)

    def scene(self, item: Item) -> Scene:
        band = band_around(self.substrate, self.built.spec.frequencies)
        return scene_of(item, self.substrate, band, self._stitches(item))

    def _stitches(self, item: Item) -> list[Hole]:
        """Those of a whole stripline board, without any on its coupon."""
        if isinstance(self.built, SinglePart) or not self.substrate.is_stripline:
            return []
        return [
            Hole((x / MM, y / MM), diameter / MM)
            for number, board in enumerate(self.built.boards)
            if board.layout is item
            for (x, y), diameter in board_layers(self.built)[number].artwork.stitches
            if 0 < x / MM < board.size[0] and 0 < y / MM < board.size[1]
        ]

    def s(self, medium: Medium, overrides: Overrides) -> Complexes:
        if isinstance(self.built, Design):
            return self.built.cascade(medium, overrides)
        return solve(self.built.layout, medium, {path[1:]: s for path, s in overrides.items()})

    def tiled(self) -> tuple[Subject, list[Tile]]:
        """The same copper, regrouped where it must be, and tiles that cover all of it.

        A tile is a coupler, combiner, load or connector, or the whole line between two of them,
        so every cut crosses a straight line. One whose ports leave no room for the solver's
        feeds, or that holds a switch, is cut again.
        """
        if isinstance(self.built, SinglePart):
            return self, self.boards
        boards, tiles = [], []
        for board in self.built.boards:
            layout, found = self._cut(board.layout, (board.name,))
            boards.append(replace(board, layout=layout))
            tiles += found
        return Subject(replace(self.built, boards=tuple(boards))), tiles

    def named(self, name: str) -> list[Tile]:
        """The board or tile of this name, or every copy of a kind of part such as "hybrid"."""
        _, tiles = self.tiled()
        tiles = [*self.boards, *tiles]
        if found := [tile for tile in tiles if tile.name.lower() == safe_stem(name).lower()]:
            return found[:1]
        parts = [part for board in self.boards for part in _nested(board)]
        if found := [part for part in parts if safe_stem(part.item.kind) == name.lower()]:
            found = [part for part in found if part.path[-1] != "ladder"] or found  # rings differ
            if len({fingerprint(self.scene(item)) for item in {t.item for t in found}}) == 1:
                return [tile._replace(name=name.lower()) for tile in found]
            raise InputError(
                f"not every {name} is the same. Name one tile, such as {found[0].name}."
            )
        known = [tile.name for tile in tiles]
        close = get_close_matches(name, known, n=3, cutoff=0.4) or known[:3]
        raise InputError(
            f"no board, tile or part is called {name[:60]!r}. Try {', '.join(close)}, or see "
            "`rfbfn em export DIR --list`."
        )

    def _whole(self, board: Board) -> Tile:
        return Tile(board.name, (board.name,), board.layout, self.design.plan.port_names)

    def _cut(self, part: Part, path: TreePath) -> tuple[Part, list[Tile]]:
        children, tiles = [], []
        for child in part.children:
            below = (*path, child.name)
            name = safe_stem("-".join(below if self.boards[1:] else below[1:]))
            tile, item = Tile(name, below, child.item), child.item
            if isinstance(item, Part) and (not tile.solvable or blocked_ports(self.scene(item))):
                item, inner = self._cut(_halved(item) if item.kind == "line" else item, below)
                tiles += inner
            else:
                tiles.append(tile)
            children.append(child._replace(item=item))
        return replace(part, children=tuple(children)), tiles


def _nested(tile: Tile) -> Iterator[Tile]:
    if isinstance(tile.item, Part):
        for name, item, _ in tile.item.children:
            child = Tile(safe_stem("-".join((*tile.path[1:], name))), (*tile.path, name), item)
            yield child
            yield from _nested(child)


def _halved(line: Part) -> Part:
    """A line of three pieces or more, regrouped as its first half and its second."""
    if len(line.children) < 3:
        return line
    middle = len(line.children) // 2
    halves = _run("1", line.children[:middle]), _run("2", line.children[middle:])
    return Part("line", halves, {"a": Pin("1", "a"), "b": Pin("2", "b")})


def _run(name: str, pieces: Sequence[Placed]) -> Placed:
    pins = {"a": Pin(pieces[0].name, "a"), "b": Pin(pieces[-1].name, "b")}
    return Placed(name, Part("line", tuple(pieces), pins), Move())
