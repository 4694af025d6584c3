"""A whole design: its spec, its plan and its boards, and their saved form."""

from rfbfn.design.making import make_design
from rfbfn.design.model import Design
from rfbfn.design.saved import open_build
from rfbfn.design.single import SinglePart, make_part, open_part

__all__ = ["Design", "SinglePart", "make_design", "make_part", "open_build", "open_part"]
