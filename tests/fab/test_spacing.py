"""Which two parts count as joined, so that their leads may come near each other."""

import pytest

from rfbfn.check.spacing import _joints
from rfbfn.microstrip.primitives import Straight
from rfbfn.microstrip.sketch import Sketch, trace


@pytest.mark.parametrize(("leg", "joined"), [(2e-3, True), (2.5e-3, True), (2.7e-3, False)])
def test_two_parts_round_a_corner_are_joined_while_the_line_itself_keeps_them_close(leg, joined):
    """A 1 mm line's inner edges end √2 · (leg - 0.5 mm) apart, against a limit of 3 mm."""
    sketch = Sketch()
    line = sketch.place("line", trace([(0, 0), (leg, 0), (leg, leg)], 1e-3))
    for end in "ab":
        sketch.attach(end, Straight(1e-3, 5e-3), "a", line.port(end))
    layout = sketch.part("board", a=("a", "b"), b=("b", "b"))
    assert bool(_joints(layout, 3.0)[frozenset("ab")]) == joined
