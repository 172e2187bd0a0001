"""One state of an equilibrium, or a relation between its states."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import ENDEMIC, FREE
from symbolic_epi.manuscript.finders.at_equilibrium import (
    AtEquilibrium,
    is_example,
    number_questions,
    rates_vanish,
    state_named,
)
from symbolic_epi.manuscript.finders.results import Question, Thresholds, symbols_in
from symbolic_epi.manuscript.names import (
    name_in,
)
from symbolic_epi.manuscript.samples import agree
from symbolic_epi.manuscript.systems import System
from symbolic_epi.model import Claim
from symbolic_epi.notation.plain import plain


@dataclass(frozen=True, eq=False)
class Coordinate(AtEquilibrium):
    """One state or definition at the point. `beside` are the others that are printed with it."""

    name: str
    formula: str
    beside: tuple[tuple[str, str], ...] = ()

    def questions(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        x = state_named(self.name, system, with_totals=True)
        if x is None:
            raise InputError(f"system {system.number} has no state {self.name}")
        if x not in system.equations.symbols and (
            system.totals.is_closed or self.start < system.block.stretch.start
        ):
            raise InputError("it gives the size of a population, or is about another model")
        group = {y: text for name, text in self.beside if (y := state_named(name, system)) is not None}
        # In a chain, the others see only its last side; what is under test here is this one.
        if x in system.states:
            group[x] = self.formula
        certain = self._certain_kind(group, system)
        if is_example(self.formula):
            for at, _ in self.kinds(certain):
                yield from number_questions(self, system, {x: self.formula}, at)
            return
        is_applicable = False
        for at, is_stated in self.kinds(certain):
            for question in self._at(at, x, group, system, thresholds):
                yield replace(question, is_stated=is_stated)
                is_applicable = is_applicable or is_stated
        if not is_applicable:
            # It holds the infected states, whatever the words suggest.
            yield from self._at(ENDEMIC, x, group, system, thresholds)

    def _certain_kind(self, group: dict[sp.Symbol, str], system: System) -> str | None:
        """What the infected states that are printed with it show."""
        infected = [text for y, text in group.items() if y in system.infected]
        if any(text != "0" for text in infected):
            return ENDEMIC
        if len(infected) == len(system.infected) > 0 and (self.statement.is_display or self.formula == "0"):
            return FREE
        return None

    def _at(
        self, at: str, x: sp.Symbol, group: dict[sp.Symbol, str], system: System, thresholds: Thresholds
    ) -> Iterator[Question]:
        for meaning in self.interpretations([self.formula], system, at, thresholds):
            (value,) = meaning.values
            written = system.equations.expand(meaning.written_out(value))
            if _is_marked(self.name, system) and value.has(*system.states):
                raise InputError("it defines a new variable")
            own = sp.Add(*system.totals.members(x)) if x not in system.equations.symbols else x
            if agree(written, system.equations.expand(own)):
                raise InputError("it says nothing about the point")
            if at == FREE and symbols_in(meaning) & set(system.infected):
                return
            if x in system.equations.symbols:
                claim = Claim("equilibrium", {x.name: plain(value)}, at=at, let=meaning.let)
            else:
                total = " + ".join(map(str, system.totals.members(x)))
                claim = Claim("value", plain(value), expression=total, at=at, let=meaning.let)
            is_infected = any(group.get(y) != "0" for y in system.infected)
            if at == ENDEMIC and is_infected and x in group and len(group) == len(system.states):
                with suppress(InputError):
                    whole = next(self.interpretations(list(group.values()), system, at, thresholds))
                    if at_rest := rates_vanish(system, dict(zip(group, whole.values, strict=True)), whole):
                        yield Question(at_rest, whole, is_shortcut=True, shown=claim)
            is_free = at == FREE and system.totals.leaves_free(value.free_symbols | symbols_in(meaning))
            doubt = "the disease-free points form a family" if is_free else self.several(system, at)
            yield Question((claim,), meaning, doubt=doubt)


@dataclass(frozen=True, eq=False)
class Relation(AtEquilibrium):
    """An equation or inequality between the states at the point."""

    left: str
    sign: str
    right: str

    def questions(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        for meaning in self.interpretations([self.left, self.right], system, ENDEMIC, thresholds):
            left, right = meaning.values
            is_marked = any(s.name in system.marked for s in (left - right).free_symbols)
            if not symbols_in(meaning) & set(system.states) or (
                is_marked and (left - right).has(*system.states)
            ):
                raise InputError("it is not about an equilibrium alone")
            if self.sign == "=":
                claim = Claim("value", plain(right), expression=plain(left), at=ENDEMIC, let=meaning.let)
            else:
                claim = Claim(
                    "inequality", f"{plain(left)} {self.sign} {plain(right)}", at=ENDEMIC, let=meaning.let
                )
            yield Question((claim,), meaning, doubt=self.several(system, ENDEMIC))


def _is_marked(text: str, system: System) -> bool:
    return name_in(text) in system.marked
