"""What all results about an equilibrium share: the kind of point, its states, and its rates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import ENDEMIC, FREE, Interpretation
from symbolic_epi.manuscript.cells import as_printed, has_name, number_in
from symbolic_epi.manuscript.finders.results import Question, Result
from symbolic_epi.manuscript.infected import States
from symbolic_epi.manuscript.names import (
    Marked,
    is_total,
    marked_names,
    name_in,
)
from symbolic_epi.manuscript.systems import System
from symbolic_epi.model import Claim
from symbolic_epi.notation.plain import plain
from symbolic_epi.syntax.arithmetic import written_out


@dataclass(frozen=True, eq=False)
class AtEquilibrium(Result):
    """`kind` is the point that the words suggest, and `is_outright` whether its own sentence names it."""

    kind: str | None
    is_outright: bool

    def kinds(self, certain: str | None) -> list[tuple[str, bool]]:
        """The points to try, and whether the text supports each."""
        if certain:
            return [(certain, True)]
        if self.kind is None:
            return [(FREE, True), (ENDEMIC, True)]
        if self.kind == FREE:
            # No slip turns a disease-free value into the endemic one.
            return [(FREE, True), (ENDEMIC, not self.is_outright)]
        return [(ENDEMIC, True), (FREE, False)]

    def several(self, system: System, at: str) -> str:
        return (
            "the model has several kinds of endemic point" if at == ENDEMIC and system.has_boundaries else ""
        )


def is_example(text: str) -> bool:
    """Whether it is a number other than 0 and 1, or arithmetic with numbers alone."""
    return text not in ("0", "1") and bool(number_in(text) or not has_name(text))


def number_questions(
    result: Result, system: System, printed: dict[sp.Symbol, str], at: str
) -> Iterator[Question]:
    if not all(map(number_in, printed.values())):
        raise InputError("it holds the numbers of an example")
    numbers = {x.name: as_printed(system.document.numerals.plain(text)) for x, text in printed.items()}
    is_free = at == FREE and system.totals.leaves_free(set(system.equations.parameters))
    doubt = "the disease-free points form a family" if is_free else ""
    claim = Claim("equilibrium", numbers, at=at)
    for total in printed.keys() - system.equations.symbols:
        members = " + ".join(map(str, system.totals.members(total)))
        claim = Claim("value", numbers[total.name], expression=members, at=at)
    question = Question((claim,), Interpretation([]), doubt=doubt)
    yield from result.at_values(question, system)


def rates_vanish(
    system: System, point: dict[sp.Symbol, sp.Expr], meaning: Interpretation
) -> tuple[Claim, ...]:
    """That each rate is zero there, if the point has all states, in terms of parameters or of each other."""
    if len(point) < len(system.states):
        return ()
    try:
        written = {x: system.equations.expand(meaning.written_out(value)) for x, value in point.items()}
        values = {
            x.name: plain(v) for x, v in zip(point, written_out(written.values(), written), strict=True)
        }
    except InputError:
        return ()
    rates = system.equations.printed
    return tuple(
        Claim("value", "0", id=f"rate of {x}", expression=plain(rate), point=values)
        for x, rate in rates.items()
    )


def state_named(text: str, system: System, with_totals: bool = False) -> sp.Symbol | None:
    """The state that a text names, plain or marked."""
    name = name_in(text) or ""
    marked = system.marked.get(name)
    if with_totals and marked is None:
        marked = marked_names(["N"]).get(name) or (
            Marked(name.rpartition("_")[0], "") if is_total(name) else None
        )
        if marked and system.totals.members(sp.Symbol(marked.stem)):
            return sp.Symbol(marked.stem)
    symbol = sp.Symbol(marked.stem if marked else name)
    return (
        symbol
        if symbol in system.states or (with_totals and symbol in system.equations.definitions)
        else None
    )


def states_named(texts: Sequence[str], system: System) -> States:
    """Nothing unless each text names another state."""
    states = tuple(dict.fromkeys(x for text in texts if (x := state_named(text, system)) is not None))
    return states if len(states) == len(texts) else ()
