"""Primitives of copper, each with its shape and its model side by side."""
