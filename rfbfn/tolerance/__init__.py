"""Monte Carlo yield: how many boards, made to the stated tolerances, hold their limits."""

from rfbfn.tolerance.study import Yield, estimate_yield

__all__ = ["Yield", "estimate_yield"]
