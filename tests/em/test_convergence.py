"""Extrapolating between meshes, on made-up solutions whose limit is known."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rfbfn.em.convergence import limit

EXACT = np.array([[0.02j, 0.9 - 0.3j], [0.9 - 0.3j, -0.01]])[..., None]


@given(st.floats(-0.1, 0.1), st.floats(0.9, 1.1))
def test_a_corners_false_delay_is_taken_out_and_the_coarse_levels_are_ignored(delay, level):
    fine, coarse = (EXACT * np.exp(-1j * delay * cell ** (4 / 3)) for cell in (1, 2))
    np.testing.assert_allclose(limit([fine, level * coarse]), EXACT, atol=1e-12)


def test_a_port_that_was_not_driven_leaves_the_others_known():
    partial = EXACT.copy()
    partial[:, 1] = np.nan
    np.testing.assert_array_equal(limit([partial]), partial)
