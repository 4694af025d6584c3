"""From tapers and beams to a plan."""
