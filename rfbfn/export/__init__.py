"""Artwork and fabrication data: one module a format, each a pure function to text or bytes."""
