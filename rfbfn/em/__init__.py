"""Full-wave solvers in the loop: export to them, verify with them, and tune from them."""
