"""The derivation: region, equilibria, next generation, linearisation and scenarios."""

from symbolic_epi.analysis.analysis import Analysis, analyze

__all__ = ["Analysis", "analyze"]
