"""Python scripts for EMerge and HFSS: a fixed program, under the scene as plain data."""

from __future__ import annotations

from importlib.resources import files
from pprint import pformat

from rfbfn.em.export.drawing import LID, WINDOW, Drawing, Terminal, in_mm, mm
from rfbfn.em.feeds import feed_box
from rfbfn.em.scene import Film, merged, pieces
from rfbfn.microstrip.medium import Medium


def emerge_files(drawing: Drawing) -> dict[str, str]:
    return _script(drawing, "emerge")


def hfss_files(drawing: Drawing) -> dict[str, str]:
    return _script(drawing, "hfss")


def _script(drawing: Drawing, solver: str) -> dict[str, str]:
    scene = drawing.scene
    feeds = tuple(feed_box(t.port, t.feed).corners for t in drawing.terminals if t.feed)
    values = {
        "NAME": drawing.name,
        "BAND_HZ": scene.band,
        "HEIGHT": mm(scene.height),
        "PERMITTIVITY": scene.permittivity,
        "LOSS_TANGENT": float(scene.substrate.loss_tangent),
        "BOX": in_mm(drawing.box),
        "AIR": mm(LID * scene.height),
        "EDGE_CELL": mm(1.25 * drawing.cell),
        "COPPER": [list(map(in_mm, each)) for each in pieces(merged(scene.copper + feeds), 0.0)],
        "VIAS": [[*in_mm(centre), mm(diameter)] for centre, diameter in scene.holes],
        "RESISTORS": [_resistor(film) for film in scene.resistors],
        "PORTS": [_port(drawing, terminal) for terminal in drawing.terminals],
    }
    data = (f"{k} = {pformat(v, compact=True, sort_dicts=False)}" for k, v in values.items())
    template = files(__package__).joinpath(f"{solver}.py.txt").read_text(encoding="utf-8")
    return {f"{drawing.name}.py": template.replace("# SCENE", "\n".join(data))}


def _resistor(film: Film) -> dict[str, object]:
    box, axis, resistance, capacitance = film
    return {"box": in_mm(box), "axis": axis, "ohms": resistance, "farads": capacitance}


def _port(drawing: Drawing, terminal: Terminal) -> dict[str, object]:
    """A port's upright face, from one lower corner to the other, and its foot under the line."""
    scene, (name, port, feed) = drawing.scene, terminal
    foot, beyond = port.ahead(feed), WINDOW * scene.height if feed else 0.0
    sides = (foot._replace(direction=port.direction.turned(turn)) for turn in (1, -1))
    line = Medium(scene.substrate, scene.centre).line(port.width)
    return {
        "name": name,
        "foot": in_mm(foot.point),
        "base": [in_mm(side.ahead(port.width / 2 + beyond).point) for side in sides],
        "top": mm(scene.height + beyond),
        "feed": mm(feed),
        "ohms": round(float(line.impedance[0]), 2) if feed else 50.0,
    }
