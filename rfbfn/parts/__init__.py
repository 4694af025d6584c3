"""Hybrids, couplers, combiners, loads and lines, sized from primitives for a laminate."""
