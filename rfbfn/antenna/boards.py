"""Where the patches go: on the network's own board, or on one of theirs with its connectors."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil

from rfbfn.antenna.column import Column, Probe
from rfbfn.antenna.elements import Radiator, element_for
from rfbfn.antenna.fan import fanned
from rfbfn.antenna.other_face import GROUND, behind, growth_for, patch_height
from rfbfn.board import Board
from rfbfn.board.board import outer_port
from rfbfn.core.geometry import Box, Direction, Move, whole_mm
from rfbfn.core.tree import Part, Pin, Placed
from rfbfn.errors import InputError, LaminateError
from rfbfn.files import safe_stem
from rfbfn.microstrip.primitives import Bend
from rfbfn.microstrip.sketch import Sketch, Trace, trace
from rfbfn.parts.library import PartLibrary
from rfbfn.parts.technology import on_grid
from rfbfn.spec import Spec
from rfbfn.spec.overrides import without_defaults

ARRAY = "patches"

_STANDOFF = 0.125
"""The distance from the network's lines to the patches, in wavelengths, to limit coupling."""
_LEAST_APART = 2.0
"""The least gap between patches, in laminate heights. Nearer, their fringing fields overlap."""
_SHARED = ("name", "revision", "frequency", "band", "fab", "sweep", "tolerance", "components")


@dataclass(frozen=True)
class Patches:
    """What a design with patches has besides its network."""

    patch: Radiator
    """The antenna on each port, which may be a column of patches."""
    lead: float
    """The length of the straight line before each patch."""
    board: Board | None = None
    """Their own board, as far as those leads. Its ports are "A1" and "A1-patch", and so on."""

    @property
    def behind(self) -> Column | None:
        """`patch`, if it is on the other face of the board from the lines."""
        patch = self.patch
        return patch if isinstance(patch, Column) and isinstance(patch.feed, Probe) else None

    def end(self, number: int) -> str:
        """The bare port from which a patch is fed."""
        return f"A{number}-patch" if self.board else f"A{number}"


@lru_cache(maxsize=8)
def spec_of_patches(spec: Spec) -> Spec:
    """The spec of the board that carries the patches, which may be a board of their own."""
    if spec.array.substrate is None:
        return spec
    table = {key: value for key, value in without_defaults(spec).items() if key in _SHARED}
    return Spec.from_dict(
        table
        | {
            "network": {"beams": 1, "elements": spec.network.elements // spec.array.rows},
            "fab": table["fab"] | {"coupon": False, "profile": spec.fab.profile},
            "substrate": spec.array.substrate.model_dump(mode="json"),
            "array": {
                "patches": "same-board",
                "spacing": spec.array.spacing,
                "column": spec.array.column,
            },
            "layout": {"connectors": spec.layout.connectors},
        }
    )


def patches_for(spec: Spec, fed: int = 0) -> Patches | None:
    """The patch that the spec asks for, and any board of its own.

    In a column on the other face, `fed` is the `Probe.point` of its via.
    """
    if spec.array.patches == "none":
        return None
    library = PartLibrary(spec_of_patches(spec))
    if spec.array.on_board:
        return _sized(library, element_for(library, fed))
    try:
        patches = _sized(library, element_for(library))
        return replace(patches, board=_own_board(library, spec.array.rows, patches))
    except LaminateError as error:  # which names a key of the network's laminate
        raise InputError(f"array.{error}") from None


def resized_patches(patches: Patches, spec: Spec) -> Patches:
    """A saved build's patches, sized for the laminate that `spec` now gives them.

    On the network's board they keep the width of its lines. A board of their own is drawn again,
    unless they keep their size.
    """
    library = PartLibrary.for_board(spec_of_patches(spec), Bend(patches.patch.feed_width))
    feed = patches.behind and patches.behind.feed
    element = element_for(library, feed.point if isinstance(feed, Probe) else 0)
    if element == patches.patch:
        return patches
    return (patches.board and patches_for(spec)) or _sized(library, element)


def with_room_for_patches(board: Board, ends: Sequence[str], patches: Patches, spec: Spec) -> Board:
    """The board, made large enough for the patches on its bare ports `ends`.

    On the lines' own face those ports are on one edge, and stay there until `attached` moves it.
    """
    if column := patches.behind:
        east, north, west, south = growth_for(board, ends, column, spec)
        return _widened(_widened(board, 0, west, east), 1, south, north)
    ports = [board.layout.ports[name] for name in ends]
    others = (port for port in board.layout.ports.values() if port not in ports)
    if any(port.direction == ports[0].direction for port in others):
        raise InputError("layout.beam_side: the patches are on that side. Choose another.")
    axis = 1 - ports[0].direction % 2
    reach = patches.patch.width / 2 + GROUND * spec.wavelength
    places = [port.point[axis] for port in ports]
    before, after = reach - min(places), max(places) + reach - board.size[axis]
    more = (whole_mm(max(each, 0.0)) / 1e3 for each in (before, after))
    return _widened(board, axis, *more)


def attached(feed: Board, patches: Patches, spec: Spec) -> tuple[Board, Move]:
    """The board with its patches and the ground beyond them, and the move of `feed` onto it.

    The patches are one part, `ARRAY`, because one model holds all of them and their coupling.
    """
    layout = feed.layout
    ends = {f"A{n}": patches.end(n) for n in range(1, spec.network.elements + 1)}
    ports = [layout.ports[end] for end in ends.values()]
    if column := patches.behind:
        elements = tuple(behind(feed, [*ends], column))
    else:
        part = _with_lead(patches.patch, patches.lead)
        moves = (Move.joining(part.ports["a"], port) for port in ports)
        elements = tuple(Placed(name, part, move) for name, move in zip(ends, moves, strict=True))
    beyond = whole_mm(patches.lead + patches.patch.bounds.right + GROUND * spec.wavelength) / 1e3
    array = Placed(ARRAY, Part("array", elements, {name: Pin(name, "a") for name in ends}))
    past_edges = (port.ahead(beyond).point for port in ports if feed.on_edge(port))
    outline = Box.around([(0.0, 0.0), feed.size, *past_edges])
    move = Move(-outline.left, -outline.bottom)
    pins = {name: pin for name, pin in layout.pins.items() if name not in ends.values()}
    whole = Part(layout.kind, _moved((*layout.children, array), move), pins)
    return Board(feed.name, whole, (outline.width, outline.height)), move


def fits(size: tuple[float, float], spec: Spec) -> bool:
    """Whether a board is within `layout.max_size`, either way round."""
    sides = zip(sorted(size), sorted(spec.layout.max_size or ()), strict=False)
    return all(side <= most + 1e-6 for side, most in sides)


def _with_lead(patch: Radiator, lead: float) -> Part:
    sketch = Sketch()
    sketch.extend("lead", sketch.place("patch", patch).port("a"), lead)
    return sketch.part("patch", a=("lead", "b"))


def _sized(library: PartLibrary, patch: Radiator) -> Patches:
    spec, other_face = library.spec, library.spec.array.patches == "other-face"
    height = patch_height(spec) if other_face else spec.substrate.thickness
    apart = max(_LEAST_APART * height, library.technology.pitch - patch.width)
    if spec.array.spacing < (least := (patch.width + apart) / spec.wavelength):
        raise InputError(
            f"array.spacing: the patches are {patch.width * 1e3:.1f} mm wide and must be "
            f"{apart * 1e3:.1f} mm apart. Use {ceil(least * 100) / 100:g} wavelengths or more, or "
            "a laminate that is thinner or of higher permittivity."
        )
    lead = max(library.technology.gap, on_grid(_STANDOFF * spec.wavelength))
    return Patches(patch, 0.0 if other_face else lead)


def _own_board(library: PartLibrary, rows: int, patches: Patches) -> Board:
    """The last row is fed from the bottom edge, and any row above it from the top one."""
    spec, patch, lead = library.spec, patches.patch, patches.lead
    pitch, columns = spec.array.spacing * spec.wavelength, spec.network.elements
    row = fanned(library, columns, pitch)
    copper = Part("row", tuple(child for pair in row for child in pair), {}).bounds
    beside = ((columns - 1) * pitch + patch.width) / 2 + GROUND * spec.wavelength
    width = whole_mm(2 * max(beside, copper.right + library.technology.gap)) / 1e3
    height = copper.top if rows == 1 else 2 * (copper.top + lead) + patch.bounds.right + pitch
    ways = [(row[::-1], Move(width / 2, height, quarter_turns=2)), (row, Move(width / 2))][-rows:]
    children, pins = list[Placed](), dict[str, Pin]()
    for number, (pair, move) in enumerate(((p, m) for pairs, m in ways for p in pairs), 1):
        (launch, line), name = _moved(pair, move), f"A{number}"
        children += launch._replace(name=name), line._replace(name=f"{name}.port")
        pins |= {
            name: Pin(name, outer_port(launch.item)),
            f"{name}-patch": Pin(f"{name}.port", "b"),
        }
    layout = Part("board", tuple(children), pins)
    return Board(f"{safe_stem(spec.name[:48])}-array", layout, (width, height))


def _widened(board: Board, axis: int, before: float, after: float) -> Board:
    """With more board at each end of an axis. A connector there moves out with the edge."""
    named = dict(board.layout.named)
    for name, pin in board.layout.pins.items():
        port = board.layout.ports[name]
        distance = after if port.direction == axis else before
        if port.direction % 2 != axis or not board.on_edge(port) or not distance:
            continue
        out = _step(port.direction, distance)
        named[pin.child] = _moved([named[pin.child]], out)[0]
        link, line, move = named[f"{pin.child}.port"]
        start, *onward = move.outline(Trace.of(line).points)
        points = [out.point(start), *onward]
        named[link] = Placed(link, trace(points, board.bend.width, board.bend.mitre))
    children = _moved(named.values(), _step(Direction(axis), before))
    width, height = _step(Direction(axis), before + after).point(board.size)
    return replace(board, layout=replace(board.layout, children=children), size=(width, height))


def _step(direction: Direction, distance: float) -> Move:
    return Move(direction.vector[0] * distance, direction.vector[1] * distance)


def _moved(children: Iterable[Placed], move: Move) -> tuple[Placed, ...]:
    return tuple(child._replace(move=child.move.then(move)) for child in children)
