"""Marks the classes that show themselves briefly in a terminal, and as a picture in Jupyter."""

from __future__ import annotations

from importlib import import_module
from typing import TypeVar

_T = TypeVar("_T")


def displayed(cls: type[_T]) -> type[_T]:
    """Give a class the `repr` and the HTML that `rfbfn.display` makes for it.

    That module draws on every layer, so it is loaded only when something is to be shown.
    """
    for method, function in (("__repr__", "short_repr"), ("_repr_html_", "html")):

        def show(self: _T, function: str = function) -> str:
            return str(getattr(import_module("rfbfn.display"), function)(self))

        setattr(cls, method, show)
    return cls
