"""Which of a manuscript's formulas define the names in a system.

A formula for a name may also be a value, a special case or a step of a proof. Those are side conditions at
most, and never change the equations.
"""

import re
from enum import IntEnum

import sympy as sp

from symbolic_epi.manuscript.derivatives import rows_of
from symbolic_epi.manuscript.document import REACH, Definition
from symbolic_epi.manuscript.extent import Extent
from symbolic_epi.manuscript.names import defines_function, is_total, mentions
from symbolic_epi.manuscript.parser import FormulaParser
from symbolic_epi.manuscript.samples import Rates, agree
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.syntax.arithmetic import written_out

TIME = sp.Symbol("t")


class Rank(IntEnum):
    """How strong a claim a formula has to be the definition, the strongest first."""

    VARYING = 0
    UNREADABLE = 1
    IN_PASSING = 2
    CONSTANT = 3


class Definer:
    """`formulas` are the definitions so far; whoever adopts one adds it."""

    def __init__(self, extent: Extent, parser: FormulaParser, equations: Rates) -> None:
        self.extent, self.document, self.parser, self.equations = extent, extent.document, parser, equations
        self.formulas: dict[sp.Symbol, sp.Expr] = {}

    @property
    def symbols(self) -> set[sp.Symbol]:
        formulas = (*self.equations.values(), *self.formulas.values())
        return set(self.equations).union(*(formula.free_symbols for formula in formulas))

    def definition_of(self, symbol: sp.Symbol) -> Definition | None:
        """One that varies comes first, and then the nearest. Of totals as near, the fullest is meant."""
        ranked = []
        for definition in self.extent.definitions_named(symbol.name):
            is_plain = set(definition.arguments) <= self.parser.states.keys() | {"t"}
            is_function = len(definition.arguments) < 2 or defines_function(
                definition.written, definition.formula
            )
            if is_plain and is_function and (rank := self._rank(symbol, definition)) is not None:
                value = self.parser.value(definition.formula)
                classes = len(value.args) if value is not None and _is_sum_of_classes(value) else 0
                is_far, *distance = self.extent.distance(definition.statement)
                ranked.append(((rank, is_far, -classes, distance), definition))
        return min(ranked, key=lambda entry: entry[0])[1] if ranked else None

    def remainder(self, symbol: sp.Symbol) -> sp.Expr | None:
        """A class that has no equation, as what a total leaves."""
        for name in filter(is_total, self.document.definitions):
            for definition in self.document.definitions[name]:
                is_ours = definition.statement.start < self.extent.scope.stop
                total = self.parser.value(definition.formula) if is_ours else None
                if total is not None and total.is_Add and set(total.args) - self.equations.keys() == {symbol}:
                    return sp.Symbol(name) - (total - symbol) if _is_sum_of_classes(total) else None
        return None

    def total_by_rate(self, symbol: sp.Symbol) -> sp.Expr | None:
        """The sum of all states, if the manuscript gives the symbol the rate of that sum."""
        total = sp.Add(*self.equations)
        growth = written_out([sp.Add(*self.equations.values())], self.formulas)[0].xreplace({symbol: total})
        rows = (row for statement in self.document.within(self.extent.scope) for row in rows_of(statement))
        for rate in (self.parser.value(row.rate) for row in rows if row.name == symbol.name):
            if rate is not None and rate.has(symbol) and agree(rate.xreplace({symbol: total}), growth):
                return total
        return None

    def _rank(self, symbol: sp.Symbol, definition: Definition) -> Rank | None:
        statement, value = definition.statement, self.parser.value(definition.formula)
        lead = self._lead(statement)
        if value is None:
            is_meant = (
                self.extent.is_near(statement)
                and self._is_introduced(statement)
                and not is_total(symbol.name)
            )
            return Rank.UNREADABLE if is_meant and self._text_varies(definition.formula) else None
        if not self._can_define(symbol, value):
            return None
        if _is_sum_of_classes(value):
            # A total is known only if each of its classes has an equation, or is a total itself.
            is_known = all(x in self.equations or self._is_subtotal(x) for x in value.args)
            return Rank.VARYING if is_known else None
        if self._varies(value):
            return self._rank_varying(definition, value, lead, self._is_in_passing(statement))
        return (
            Rank.CONSTANT if not is_total(symbol.name) and self._is_abbreviation(statement, value) else None
        )

    def _lead(self, statement: Statement) -> str:
        """The words before the system say nothing about the clause that follows it."""
        sentence, end = self.document.sentence(statement), self.extent.stretch.stop
        return self.document.text[end if end in sentence else sentence.start : statement.start]

    def _is_in_passing(self, statement: Statement) -> bool:
        lead = self._lead(statement)
        return statement.start not in self.extent.stretch and bool(
            says("conditional", lead) or says("deriving", lead)
        )

    def _is_introduced(self, statement: Statement) -> bool:
        is_shown = statement.is_display or bool(says("defining", self._lead(statement)))
        return is_shown and not self._is_in_passing(statement)

    def _is_abbreviation(self, statement: Statement, value: sp.Expr) -> bool:
        """Whether a formula in parameters names a combination of them, and is no choice of values."""
        stretch = self.extent.stretch
        if statement.start in stretch:
            return True
        is_example = says("simulation", self.document.surroundings(statement)) or _is_ratio(value)
        if is_example or self._is_in_passing(statement):
            return False
        is_defined = bool(says("defining", self._lead(statement)))
        if self.extent.is_near(statement):
            return value.is_Add or (
                is_defined and stretch.start - 2 * REACH < statement.start < stretch.stop + 2 * REACH
            )
        return (
            statement.start < stretch.start
            and is_defined
            and bool(value.is_Add or value.free_symbols - self.symbols)
        )

    def _rank_varying(
        self, definition: Definition, value: sp.Expr, lead: str, is_in_passing: bool
    ) -> Rank | None:
        statement = definition.statement
        is_near = self.extent.is_near(statement)
        if any(s.name[0] in "SEIR" and self._is_foreign_state(s) for s in value.free_symbols) and not is_near:
            return None
        if self._is_later_control(statement):
            return None
        if is_in_passing:
            # As in "when they bite, at the rate x = b I/N": a constant would surely be wrong.
            return Rank.IN_PASSING if is_near and not says("deriving", lead) else None
        if not is_near and self._is_later_forcing(definition, value):
            return None
        is_meant = is_near or definition.arguments or "(t)" in definition.written or says("defining", lead)
        return Rank.VARYING if is_meant or statement.start < self.extent.stretch.start else None

    def _is_later_control(self, statement: Statement) -> bool:
        """Whether it is a law of control, after the system has been analysed with a constant in its place."""
        between = self.document.text[self.extent.stretch.stop : statement.start]
        is_analysed = says("equilibrium", between) or says("reproduction-number", between)
        return bool(is_analysed and says("control", between[-REACH:]))

    def _is_later_forcing(self, definition: Definition, value: sp.Expr) -> bool:
        """Whether a later section lets beta(t) vary in time, where the system has a plain beta."""
        stretch = self.extent.stretch
        is_later = definition.statement.start >= stretch.stop
        is_forcing = value.has(TIME) and not value.has(*self.equations)
        written, system = (
            "".join(text.split())
            for text in (definition.written, self.document.text[stretch.start : stretch.stop])
        )
        return is_later and is_forcing and "(t)" in written and written not in system

    def _can_define(self, symbol: sp.Symbol, value: sp.Expr) -> bool:
        new = value.free_symbols - self.symbols
        is_about_results = any(re.search(r"_star|^R_[0o]", s.name) for s in new)
        is_circular = written_out([value], self.formulas)[0].has(symbol)
        is_solution = is_total(symbol.name) and value.has(TIME)
        return not (
            value.is_number or is_solution or is_circular or is_about_results or value.has(sp.Derivative)
        )

    def _is_foreign_state(self, symbol: sp.Symbol) -> bool:
        return symbol not in self.symbols and not self.extent.definitions_named(symbol.name)

    def _is_subtotal(self, symbol: sp.Symbol) -> bool:
        values = (self.parser.value(d.formula) for d in self.extent.definitions_named(symbol.name))
        return any(
            v is not None and _is_sum_of_classes(v) and set(v.args) <= self.equations.keys() for v in values
        )

    def _varies(self, value: sp.Expr) -> bool:
        """With the states or the time, itself or through a total."""
        written = written_out([value], self.formulas)[0]
        is_changing = written.has(TIME, *self.equations)
        return is_changing or any(not is_total(s.name) and self._is_subtotal(s) for s in written.free_symbols)

    def _text_varies(self, text: str) -> bool:
        return any(mentions(text, written) for written in (*self.parser.states.values(), "t"))


def _is_sum_of_classes(value: sp.Expr) -> bool:
    return value.is_Add and all(
        term.is_Symbol and re.match(r"[A-Z](?![a-z]{2})", term.name) for term in value.args
    )


def _is_ratio(value: sp.Expr) -> bool:
    """Such as 0.75 beta: a choice of values, and no abbreviation."""
    return len(value.free_symbols) == 1 and value.as_coeff_Mul()[1].is_Symbol
