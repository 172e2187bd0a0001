"""Which of a system's states are infected, and in which order a printed matrix has its rows."""

import re
from collections.abc import Iterator, Mapping, Sequence

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.cells import tuple_in
from symbolic_epi.manuscript.document import REACH
from symbolic_epi.manuscript.equations import Equations
from symbolic_epi.manuscript.samples import agree, vanish
from symbolic_epi.manuscript.vocabulary import pattern
from symbolic_epi.model.infected import infer_infected
from symbolic_epi.model.values import suggestion

States = tuple[sp.Symbol, ...]
BY_COMMENT = "as a comment says"
_SUSCEPTIBLE = re.compile(r"S(?:_\w+)?")


def named_states(names: Sequence[str], equations: Equations, place: str) -> States:
    known = {x.name: x for x in equations.states}
    for name in names:
        if name not in known:
            raise InputError(f"{name} is not a state", place, suggestion(name, known))
    return tuple(known[name] for name in dict.fromkeys(names))


def infected_states(equations: Equations, labels: Mapping[sp.Symbol, str]) -> tuple[States, str]:
    """With the reason: a comment, the text or the equations. There are none if nothing shows them."""
    document, extent = equations.document, equations.extent
    for note in document.notes:
        if note.key == "infected" and extent.scope.start <= note.offset < extent.scope.stop:
            names = re.findall(r"[^\s,]+", note.value)
            is_next = note.offset > extent.stretch.stop and extent.scope.stop - note.offset < REACH / 3
            if not (is_next and extent.scope.stop < len(document.text)):
                return named_states(names, equations, str(document.place(note.offset))), BY_COMMENT
    for found in pattern("infected-states").finditer(document.text, extent.scope.start, extent.scope.stop):
        clause = document.text[found.end() : found.end() + REACH].partition(".")[0]
        parts = re.sub(r"\(t\)|[()]|\\[{}]", "", ",".join(re.findall(r"\$([^$]*)\$", clause))).split(",")
        states = tuple(dict.fromkeys(equations.parser.value(part) for part in parts if part.strip()))
        if can_be_infected(states, equations):
            return states, "as the text says"
    try:
        inferred = infer_infected(equations.rates, labels)
    except InputError:
        return (), ""
    # Where the force of infection is not read, births are all that seems to spread.
    is_everybody = len(inferred) == len(equations.states) and any(
        _SUSCEPTIBLE.fullmatch(x.name) for x in inferred
    )
    return ((), "") if is_everybody else (inferred, "inferred")


def can_be_infected(states: Sequence[sp.Symbol | None], equations: Equations) -> bool:
    """Only if infection cannot arise while all of them are zero."""
    rates = equations.rates
    is_subset = bool(states) and set(states) <= rates.keys()
    return is_subset and vanish([rates[x] for x in states], dict.fromkeys(states, sp.S.Zero))


def listed_orders(equations: Equations, stretch: range) -> Iterator[States]:
    """The tuples of states in a stretch, such as x = (E, I), the last first."""
    for statement in reversed(equations.document.within(stretch)):
        for side in statement.sides:
            states = tuple(map(equations.parser.value, tuple_in(side)[1]))
            if states and len(set(states)) == len(states) and set(states) <= equations.rates.keys():
                yield states


def order_by_diagonal(diagonal: Sequence[sp.Expr], wanted: Mapping[sp.Symbol, sp.Expr]) -> States:
    """The states whose `wanted` entries are most like the diagonal. In a tie, the earlier come first."""
    from scipy.optimize import linear_sum_assignment

    def likeness(row: int, column: int, entry: sp.Expr) -> float:
        printed, own = diagonal[row].free_symbols, entry.free_symbols
        shared = len(printed & own) / max(len(printed | own), 1)
        return shared + agree(diagonal[row], entry) - 1e-4 * (row - column) ** 2

    table = [[likeness(i, j, entry) for j, entry in enumerate(wanted.values())] for i in range(len(diagonal))]
    states = list(wanted)
    return tuple(states[j] for j in linear_sum_assignment(table, maximize=True)[1])
