"""An equilibrium that is printed as a tuple."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import ENDEMIC, FREE, Interpretation
from symbolic_epi.manuscript.cells import tuple_in
from symbolic_epi.manuscript.finders.at_equilibrium import (
    AtEquilibrium,
    is_example,
    number_questions,
    rates_vanish,
    state_named,
    states_named,
)
from symbolic_epi.manuscript.finders.results import Question, Thresholds, symbols_in
from symbolic_epi.manuscript.infected import States
from symbolic_epi.manuscript.samples import vanish
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.model import Claim
from symbolic_epi.notation.plain import plain


@dataclass(frozen=True, eq=False)
class Point(AtEquilibrium):
    """A tuple of `entries` times a `factor`. `names` are the states that another side lists."""

    entries: tuple[str, ...]
    names: tuple[str, ...]
    factor: str
    formula: str
    """The side that holds it."""

    def questions(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        for states in self._orders(system):
            pairs = zip(states, self.entries, strict=True)
            printed = {x: entry for x, entry in pairs if state_named(entry, system) != x}
            if all(entry == "0" for entry in printed.values()) and len(printed) < len(states):
                raise InputError("it only names the point")
            if set(self.entries) == {"0"} and self.start not in system.equations.extent.scope:
                raise InputError("the origin is at rest in many systems, and it may be about another")
            is_free = all(printed.get(x) == "0" for x in system.infected if x in states)
            at = FREE if is_free and (system.infected or self.kind == FREE) else ENDEMIC
            if at == FREE and self._is_called_endemic(system):
                raise InputError("the text calls it endemic, but it has no infection")
            if any(map(is_example, printed.values())):
                yield from number_questions(self, system, printed, at)
                continue
            texts = [f"{self.factor} ({entry})" if self.factor else entry for entry in printed.values()]
            for meaning in self.interpretations(texts, system, at, thresholds):
                yield from self._for(dict(zip(printed, meaning.values, strict=True)), at, system, meaning)

    def _is_called_endemic(self, system: System) -> bool:
        sentence = system.document.words(system.document.sentence(self.statement))
        return (
            self.kind == ENDEMIC
            and self.is_outright
            and not says(FREE, sentence)
            and not says("other-point", sentence)
        )

    def _for(
        self, point: dict[sp.Symbol, sp.Expr], at: str, system: System, meaning: Interpretation
    ) -> Iterator[Question]:
        """That the rates vanish there is the cheapest proof. The derived point shows what is wrong."""
        at_rest, doubt = rates_vanish(system, point, meaning), self.several(system, at)
        claim = Claim(
            "equilibrium", {x.name: plain(value) for x, value in point.items()}, at=at, let=meaning.let
        )
        by_rates = Question(at_rest, meaning, shown=claim)
        if not any(point.values()):
            yield replace(
                by_rates,
                claims=at_rest or (claim,),
                doubt="authors list the point with no population even where the rates are 0/0 there",
            )
        elif at_rest and (doubt or not system.infected):
            yield by_rates
        elif at == FREE and system.totals.is_closed:
            # Other points are at rest too, and the author may mean one of them, unless a size is given.
            is_free = not at_rest and system.totals.leaves_free(symbols_in(meaning))
            yield Question(
                (claim,), meaning, doubt="the disease-free points form a family" if is_free else ""
            )
            if at_rest:
                has_size = bool(system.totals.usual(self.start, symbols_in(meaning)))
                assuming = ("it is one of a family of disease-free points",)
                yield replace(by_rates, assuming=assuming, is_stated=not has_size)
        else:
            if at_rest:
                yield replace(by_rates, is_shortcut=True)
            yield Question((claim,), meaning, doubt=doubt)
        if at == FREE and not self.names:
            yield from _reordered(system, point, meaning)

    def _orders(self, system: System) -> list[States]:
        """The states of the entries: as it names them, or as the equations or the text list them."""
        if self.names:
            if named := states_named(self.names, system):
                return [named]
            raise InputError(f"system {system.number} lacks a state of this point")
        count, states = len(self.entries), system.states
        if count != len(states):
            raise InputError(f"it has {count} entries, and system {system.number} has {len(states)} states")
        before = reversed(system.document.within(range(system.block.stretch.start, self.start)))
        listed = (states_named(tuple_in(side)[1], system) for statement in before for side in statement.sides)
        last = next((order for order in listed if len(order) == count), states)
        stems = [state_named(entry, system) for entry in self.entries]
        fits = {order: sum(map(operator.eq, order, stems)) for order in (states, last)}
        return [order for order, fit in fits.items() if fit == max(fits.values())]


def _reordered(
    system: System, point: dict[sp.Symbol, sp.Expr], meaning: Interpretation
) -> Iterator[Question]:
    """A tuple that names no states may have them in another order: here, the uninfected ones first."""
    values = [value for value in point.values() if value != 0]
    healthy = [x for x in system.states if x not in system.infected]
    if 1 < len(values) <= 3 and len(healthy) <= 5 and len(point) == len(system.states):
        for states in permutations(healthy, len(values)):
            other = dict.fromkeys(system.states, sp.S.Zero) | dict(zip(states, values, strict=True))
            written = {x: system.equations.expand(meaning.written_out(value)) for x, value in other.items()}
            if other != point and vanish(system.equations.rates.values(), written):
                assuming = (f"its entries that are not zero are {', '.join(map(str, states))}",)
                yield Question(
                    rates_vanish(system, other, meaning), meaning, assuming=assuming, is_stated=False
                )
                return
