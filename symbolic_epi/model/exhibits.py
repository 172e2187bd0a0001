"""Figures, tables and formulas that a report shows beside the derivation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp


@dataclass(frozen=True)
class TimeSeries:
    """States against time, in one panel or in one each."""

    caption: str
    scenario: str
    states: Sequence[sp.Symbol]
    separate: bool = False


@dataclass(frozen=True)
class PhasePlanes:
    """A panel for each pair of states: solutions from the scenario's start, and from changed ones."""

    caption: str
    scenario: str
    pairs: Sequence[tuple[sp.Symbol, sp.Symbol]]
    starts: Sequence[Mapping[sp.Symbol, float]] = ()


@dataclass(frozen=True)
class ValueTable:
    """A formula over the values of two symbols, as a table and as one curve for each column."""

    caption: str
    scenario: str
    formula: sp.Expr
    rows: tuple[sp.Symbol, Sequence[float]]
    columns: tuple[sp.Symbol, Sequence[float]]


@dataclass(frozen=True)
class Quantity:
    """A named formula in the parameters, with its value in each scenario."""

    caption: str
    name: sp.Symbol
    formula: sp.Expr


@dataclass(frozen=True)
class SpecialCase:
    """The endemic equilibria where some parameters take given values, and some states are zero."""

    caption: str
    values: Mapping[sp.Symbol, sp.Expr]
    empty: Sequence[sp.Symbol] = ()


Exhibit = TimeSeries | PhasePlanes | ValueTable | Quantity | SpecialCase
