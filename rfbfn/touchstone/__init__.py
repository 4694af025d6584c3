"""S-parameter files: read as instruments, solvers and people save them, and written plainly."""

from rfbfn.touchstone.reader import read_touchstone
from rfbfn.touchstone.writer import touchstone_text

__all__ = ["read_touchstone", "touchstone_text"]
