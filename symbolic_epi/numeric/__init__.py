"""Simulation in floating point."""

from symbolic_epi.numeric.simulation import Run, simulate

__all__ = ["Run", "simulate"]
