"""Just enough PDF for a one-page drawing: filled areas, lines and Helvetica, in millimetres."""

from __future__ import annotations

from collections.abc import Iterable

from rfbfn.export.font import plain
from rfbfn.export.planar import Area, rings
from rfbfn.geometry import Point

WIDTH, HEIGHT = 297.0, 210.0
"""A4, on its side."""

_POINTS = 72 / 25.4


class Page:
    """Marks in the order in which they are made. Shades run from 0 (black) to 1 (white)."""

    def __init__(self) -> None:
        self._marks = [f"{_POINTS:.6f} 0 0 {_POINTS:.6f} 0 0 cm 1 J 1 j"]

    def fill(self, area: Area, shade: float) -> None:
        if loops := " ".join(f"{_path(ring)} h" for ring in rings(area)):
            self._marks.append(f"{shade} g {loops} f*")

    def line(self, points: Iterable[Iterable[float]], pen: float = 0.18) -> None:
        self._marks.append(f"{pen:.3f} w {_path(points)} S")

    def text(
        self, words: str, at: Point, size: float, *, bold: bool = False, upright: bool = False
    ) -> None:
        """Set text from its baseline's left end. `upright` runs it up the page."""
        encoded = b"".join(
            letter.encode("cp1252", "ignore") or plain(letter).encode() for letter in words
        )
        turn, font = "0 1 -1 0" if upright else "1 0 0 1", "B" if bold else "R"
        place = f"{turn} {at[0]:.2f} {at[1]:.2f} Tm"
        self._marks.append(f"0 g BT /{font} {size:.2f} Tf {place} <{encoded.hex()}> Tj ET")

    def to_bytes(self) -> bytes:
        marks = "\n".join(self._marks)
        font = "<< /Type /Font /Subtype /Type1 /BaseFont /{} /Encoding /WinAnsiEncoding >>"
        objects = [
            "<< /Type /Catalog /Pages 2 0 R >>",
            "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {WIDTH * _POINTS:.2f} "
            f"{HEIGHT * _POINTS:.2f}] /Contents 4 0 R "
            "/Resources << /Font << /R 5 0 R /B 6 0 R >> >> >>",
            f"<< /Length {len(marks)} >>\nstream\n{marks}\nendstream",
            font.format("Helvetica"),
            font.format("Helvetica-Bold"),
        ]
        body, index = "%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
        for number, content in enumerate(objects, start=1):
            index += f"{len(body):010} 00000 n \n"
            body += f"{number} 0 obj\n{content}\nendobj\n"
        trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(body)}\n"
        return f"{body}{index}{trailer}%%EOF\n".encode("ascii")


def _path(points: Iterable[Iterable[float]]) -> str:
    return " ".join(f"{x:.3f} {y:.3f} {'l' if k else 'm'}" for k, (x, y) in enumerate(points))
