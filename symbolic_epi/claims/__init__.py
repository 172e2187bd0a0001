"""Verdicts on what a paper prints."""

from symbolic_epi.claims.judge import check
from symbolic_epi.claims.verdict import Verdict

__all__ = ["Verdict", "check"]
