"""S-parameter files: read as instruments, solvers and people save them, and written plainly."""

from rfbfn.touchstone.writer import touchstone_text

__all__ = ["touchstone_text"]
