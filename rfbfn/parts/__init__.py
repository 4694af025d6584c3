"""Parts sized from primitives, for any frequency and laminate."""
