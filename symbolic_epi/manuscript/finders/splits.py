"""The split into new infections and transitions, as vectors or as the matrices F, V and F V^-1."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian
from symbolic_epi.algebra.terms import terms
from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import FREE, Interpretation
from symbolic_epi.manuscript.document import REACH
from symbolic_epi.manuscript.finders.grids import PrintedMatrix, as_rows, row_order
from symbolic_epi.manuscript.finders.results import Question, Thresholds, symbols_in
from symbolic_epi.manuscript.infected import (
    BY_COMMENT,
    States,
    can_be_infected,
    listed_orders,
    order_by_diagonal,
)
from symbolic_epi.manuscript.samples import agree, put, vanish
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.variants import Pairs
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.model import Claim
from symbolic_epi.notation.plain import plain


@dataclass(frozen=True, eq=False)
class Split(PrintedMatrix):
    """F, V or their product; or the vector of new infections or of transitions. `others` are all of these."""

    others: list["Split"] = field(default_factory=list)
    positions: tuple[tuple[int, int], ...] = ()
    """Of its own entries, where a matrix is given entry by entry."""

    def questions(self, system: System, thresholds: Thresholds) -> Iterator[Question]:
        if not system.infected:
            raise InputError(f"system {system.number} shows no infection")
        for matrix, meaning in self.matrices(system, FREE, thresholds):
            if self.is_vector(system, meaning):
                yield from self._vector_questions(system, thresholds, matrix, meaning)
            elif matrix.is_square:
                questions = self._matrix_questions(system, thresholds, matrix, meaning)
                yield from (replace(q, entries=tuple(map(str, self.positions))) for q in questions)
            else:
                raise InputError("the matrix is not square")

    def is_vector(self, system: System, meaning: Interpretation) -> bool:
        entries = [system.equations.expand(meaning.written_out(value)) for value in meaning.values]
        has_infected = vanish(entries, dict.fromkeys(system.infected, sp.S.Zero))
        return self.shape[1] == 1 and self.of != "next-generation" and (self.shape[0] > 1 or has_infected)

    def partner(self, of: str, system: System, thresholds: Thresholds, is_vector: bool) -> sp.Matrix | None:
        """The nearest F or V of the same shape that can be read, written out."""
        alike = [
            r
            for r in self.others
            if r.of == of and r.shape == self.shape and abs(r.start - self.start) < 8 * REACH
        ]
        for other in sorted(
            self._of_own_split(alike), key=lambda r: (r is not self, abs(r.start - self.start))
        ):
            with suppress(InputError):
                matrix, meaning = next(other.matrices(system, FREE, thresholds))
                if other.is_vector(system, meaning) == is_vector:
                    return matrix.applyfunc(meaning.written_out)
        return None

    def _of_own_split(self, alike: list["Split"]) -> list["Split"]:
        """Where several pairs of F and V are printed: its own pair, or for a product the last before it."""
        pairs: list[tuple[Split, Split]] = []
        listed = [r for r in self.others if r.of in ("F", "V") and r.shape == self.shape]
        for first, second in pairwise(sorted(listed, key=lambda r: r.start)):
            if first.of != second.of and not (pairs and first is pairs[-1][1]):
                pairs.append((first, second))
        begun = [pair for pair in pairs if pair[0].start <= self.start]
        if len(pairs) < 2 or not begun or (self.of in ("F", "V") and self not in begun[-1]):
            return alike
        return [r for r in alike if r in begun[-1]] or alike

    def orders(self, system: System, V: sp.Matrix | None) -> list[States]:
        """The states of its rows: as the diagonal of V suggests, as the text lists them, or as inferred."""
        equations, size = system.equations, self.shape[0]
        orders = [
            *listed_orders(equations, range(self.start - 4 * REACH, self.statement.block.stop + REACH)),
            system.infected,
        ]
        if V is not None and size <= len(system.states):
            empty = dict.fromkeys(system.infected, sp.S.Zero)
            states = system.infected if size <= len(system.infected) else (*system.infected, *system.states)
            leaving = {
                x: -put(equations.rates[x].diff(x), empty).as_independent(*system.states, as_Add=True)[0]
                for x in states
            }
            if V.is_square and V.rows == size and not (size == 1 and V.has(*system.states)):
                diagonal = [equations.expand(V[n, n]) for n in range(size)]
                orders.insert(0, order_by_diagonal(diagonal, leaving))
            else:
                orders.append(_by_own_state(V, system))
        return [order for order in dict.fromkeys(orders) if len(order) == size][:3]

    def _matrix_questions(
        self, system: System, thresholds: Thresholds, matrix: sp.Matrix, meaning: Interpretation
    ) -> Iterator[Question]:
        F, V = (self.partner(of, system, thresholds, is_vector=False) for of in "FV")
        orders = [order for order in self.orders(system, V) if can_be_infected(order, system.equations)]
        if not orders:
            names = ", ".join(map(str, system.infected))
            raise InputError(f"it has {matrix.rows} rows, and the infected states are {names}")
        symbols, claim = symbols_in(meaning), Claim(self.of, as_rows(matrix), let=meaning.let)
        gains = self._local_gains(system, thresholds)
        for order in orders:
            if symbols & set(order):
                # It is printed before the disease-free point is put in.
                yield from self._general(system, order, matrix, meaning)
                continue
            usual = Question(
                (claim,), meaning, assuming=row_order(order, system.infected), infected=order, gains=gains
            )
            if self.of == "next-generation":
                yield from _product_questions(usual, matrix.applyfunc(meaning.written_out), F, V)
            else:
                of, other = ("V", V) if self.of == "F" else ("F", F)
                yield replace(usual, partner=None if other is None else Claim(of, as_rows(other)))
            if symbols & set(system.states) or self.of == "V":
                yield replace(usual, is_frozen=True, is_shortcut=True)
            if self.of == "V" and all(entry.could_extract_minus_sign() for entry in matrix.diagonal()):
                negated = Claim("V", as_rows(-matrix), let=meaning.let)
                yield replace(
                    usual, claims=(negated,), assuming=("V has the opposite sign",), is_stated=False
                )

    def _local_gains(self, system: System, thresholds: Thresholds) -> Pairs:
        """The new infections of the last vector F before it, where a manuscript compares several splits."""
        before = range(self.start - 4 * REACH, self.start)
        vectors = [F for F in self.others if F.of == "F" and F.shape[1] == 1 and F.start in before]
        for F in vectors[-1:]:
            for gains in _listed_gains(system, F, thresholds):
                if gains != system.new_infections and _are_gains(gains, system):
                    return tuple(gains.items())
        return ()

    def _general(
        self, system: System, order: States, matrix: sp.Matrix, meaning: Interpretation
    ) -> Iterator[Question]:
        gains = system.gains(order)
        vector = (
            gains
            if self.of == "F"
            else [gain - system.equations.rates[x] for x, gain in zip(order, gains, strict=True)]
        )
        claims = _equal(jacobian(vector, order), matrix, meaning.let)
        shown = Claim(self.of, as_rows(matrix), let=meaning.let)
        yield Question(claims, meaning, doubt="it is not taken at the disease-free point", shown=shown)

    def _vector_questions(
        self, system: System, thresholds: Thresholds, vector: sp.Matrix, meaning: Interpretation
    ) -> Iterator[Question]:
        F, V = (self.partner(of, system, thresholds, is_vector=True) for of in "FV")
        orders = self.orders(system, V)
        if vector.rows == len(system.states):
            orders = list(dict.fromkeys((*orders, system.states)))
        if not orders:
            raise InputError(f"it is not clear which states its {vector.rows} rows belong to")
        if self.of == "F" and V is None and _is_own_split(system):
            raise InputError("it says which terms are new infections, and no vector V is printed with it")
        doubt = "it may belong to another split into F and V" if F is None or V is None else ""
        for order in orders:
            rates, gains = (
                sp.Matrix([system.equations.rates[x] for x in order]),
                sp.Matrix(system.gains(order)),
            )
            usual = gains if self.of == "F" else gains - rates
            question = Question(
                _equal(usual, vector, meaning.let),
                meaning,
                assuming=row_order(order, system.infected),
                shown=Claim(self.of, as_rows(vector), let=meaning.let),
            )
            written = (system.equations.expand(meaning.written_out(entry)) for entry in vector)
            if all(map(agree, written, rates)):
                doubt = "it holds the whole rates, which are yet to be split"
            yield replace(question, doubt=doubt)
            if F is not None and V is not None:
                yield replace(
                    question,
                    claims=_equal(rates, self._difference(F, V, vector, meaning), {}),
                    is_shortcut=True,
                )
            slopes = jacobian(list(vector.applyfunc(meaning.written_out)), order)
            is_linear = not system.equations.expand(slopes).has(*order)
            if (
                is_linear
                and can_be_infected(order, system.equations)
                and not vector.has(*(set(system.states) - set(order)))
            ):
                claims = (Claim(self.of, as_rows(slopes)),)
                yield replace(question, claims=claims, infected=order, is_shortcut=True)

    def _difference(self, F: sp.Matrix, V: sp.Matrix, own: sp.Matrix, meaning: Interpretation) -> sp.Matrix:
        """F - V, with this one in the meaning that is being tried."""
        own = own.applyfunc(meaning.written_out)
        return own - V if self.of == "F" else F - own


def _is_own_split(system: System) -> bool:
    """Whether the manuscript's new infections were adopted, and are not the usual ones."""
    own, expand = system.new_infections, system.equations.expand
    usual = zip(system.infected, system.gains(system.infected), strict=True)
    return bool(own) and not all(agree(expand(own.get(x, sp.S.Zero)), gain) for x, gain in usual)


def _product_questions(
    usual: Question, K: sp.Matrix, F: sp.Matrix | None, V: sp.Matrix | None
) -> Iterator[Question]:
    """F V^-1 of the usual split, or of the manuscript's own if that is valid."""
    if F is None or V is None:
        yield replace(usual, doubt="it may follow from another split into F and V")
        return
    yield usual
    own = [Claim("value", "0", expression=plain(gap), at=FREE) for gap in K * V - F if gap != 0]
    claims = (Claim("F", as_rows(F)), Claim("V", as_rows(V)), *own)
    yield replace(usual, claims=claims, is_shortcut=True, shown=usual.claims[0])


def _by_own_state(vector: sp.Matrix, system: System) -> States:
    """Each row of the vector V belongs to the state whose rate shares most terms with it."""
    order: list[sp.Symbol] = []
    for entry in vector:
        own = terms(system.equations.expand(entry))
        shared = {
            x: sum(1 for t, n in terms(rate).items() if n * own.get(t, 0) < 0)
            for x, rate in system.equations.rates.items()
            if x not in order
        }
        order.append(max(shared, key=lambda x: (shared[x], x in system.infected)))
    return tuple(order)


def _equal(derived: sp.Matrix, printed: sp.Matrix, let: dict[str, str]) -> tuple[Claim, ...]:
    pairs = enumerate(zip(derived, printed, strict=True), start=1)
    return tuple(
        Claim("value", plain(p), id=f"entry {n}", expression=plain(d), let=let) for n, (d, p) in pairs
    )


def adopt_split(system: System, splits: list[Split], thresholds: Thresholds) -> None:
    """Takes the infected states of the system's first V, and its new infections if it prints one set."""
    if system.why_infected == BY_COMMENT:
        return
    own = [
        split
        for split in splits
        if split.start in system.equations.extent.scope and split.start > system.block.stretch.start
    ]
    for V in (split for split in own if split.of == "V" and split.shape[0] == split.shape[1] > 1):
        orders = V.orders(system, V.partner("V", system, thresholds, is_vector=False))
        if (
            orders
            and orders[0] != system.infected
            and len(orders[0]) < len(system.states)
            and can_be_infected(orders[0], system.equations)
        ):
            system.overrule_infected(orders[0], "as in the printed V")
        break
    printed = [
        *_named_gains(system),
        *(gains for split in own for gains in _listed_gains(system, split, thresholds)),
    ]
    if printed and all(gains == printed[0] for gains in printed) and _are_gains(printed[0], system):
        system.new_infections = printed[0]


def _listed_gains(system: System, split: Split, thresholds: Thresholds) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    F = split.partner("F", system, thresholds, is_vector=True) if split.of == "F" else None
    if F is None:
        return
    V = split.partner("V", system, thresholds, is_vector=True)
    rates, expand = system.equations.rates, system.equations.expand
    for states in (system.infected, system.states):
        if F.rows == len(states):
            # An F that does not make up the rates with its V may have lost a term by a slip.
            if V is None or all(agree(expand(F[n] - V[n]), rates[x]) for n, x in enumerate(states)):
                yield {x: gain for x, gain in zip(states, F, strict=True) if gain != 0}
            return


def _named_gains(system: System) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """As F_I = ... for each state I."""
    equations = system.equations
    named = [(x, d) for x in system.infected for d in equations.extent.definitions_named(f"F_{x}")]
    named = [(x, d) for x, d in named if says("next-generation", system.document.lead(d.statement))]
    gains = {x: gain for x, d in named if (gain := equations.parser.value(d.formula)) is not None}
    if gains:
        equations.used |= {d.statement for _, d in named}
        yield gains


def _are_gains(gains: dict[sp.Symbol, sp.Expr], system: System) -> bool:
    """Whether each of their terms is a term of the rate that it belongs to, and some of the rate is left."""
    if not gains or not gains.keys() <= set(system.infected):
        return False
    parts = (
        (terms(system.equations.expand(gain)), terms(system.equations.rates[x])) for x, gain in gains.items()
    )
    return all(part.items() < whole.items() and any(n > 0 for n in part.values()) for part, whole in parts)
