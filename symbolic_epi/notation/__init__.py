"""Formulas and text as a careful author would print them."""

from symbolic_epi.notation.printer import Notation

__all__ = ["Notation"]
