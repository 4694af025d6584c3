"""Design rules and connectivity, from the artwork as it was written."""

from rfbfn.check.results import BoardCheck, Check, Fault, Rule
from rfbfn.check.run import check_build

__all__ = ["BoardCheck", "Check", "Fault", "Rule", "check_build"]
