"""HTML and SVG elements in which every plain string is escaped."""

from __future__ import annotations

from markupsafe import Markup, escape

__all__ = ["Markup", "joined", "svg", "tag"]

INK, MUTED, GRID, ALARM = "#1c2530", "#5b6673", "#e3e7ec", "#b3261e"


def tag(name: str, /, *children: str, **attributes: str | float | None) -> Markup:
    """`tag("a", "text", class_="x", data_id=1)`. An attribute that is None is left out."""
    opening = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{opening}>{joined(*children)}</{name}>")


def joined(*children: str) -> Markup:
    return Markup("".join(map(escape, children)))


def svg(width: float, height: float, label: str, *children: str, **attributes: str) -> Markup:
    """A drawing that stands alone when saved, as well as in a page."""
    return tag(
        "svg",
        tag("rect", width=width, height=height, fill="#fff"),
        *children,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:g} {height:g}",
        role="img",
        aria_label=label,
        font_family="system-ui, sans-serif",
        font_size=12,
        fill=INK,
        **attributes,
    )


def _attribute(value: str | float) -> str:
    return escape(value) if isinstance(value, str) else f"{round(value, 2):.10g}"
