"""The likely slip. An explanation is offered only once it is proved to account for the whole difference."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, combinations, islice, permutations, product
from math import isqrt

import sympy as sp

from symbolic_epi.algebra.calculus import substitute
from symbolic_epi.algebra.domain import POSITIVE
from symbolic_epi.algebra.field import Field
from symbolic_epi.algebra.forms import factored, length, tidy
from symbolic_epi.algebra.points import Point
from symbolic_epi.analysis.results import R0
from symbolic_epi.claims.entries import Entry
from symbolic_epi.claims.search import Search
from symbolic_epi.errors import NotDerived
from symbolic_epi.methods.scope import Scope, substitute_equilibrium
from symbolic_epi.model.values import by_name
from symbolic_epi.notation.phrase import joined, say

SHORT = 3
MAX_EDITS = 400
Explanation = tuple[str, Sequence[tuple[sp.Expr, sp.Expr]]]
"""Words, and the pairs of formulas that are equal if they are true."""


@dataclass(frozen=True)
class Hints:
    """The usual slips in one kind of claim. Each of `slips` explains all entries at once."""

    slips: tuple[Callable[[Scope, list[Entry]], Iterator[Explanation]], ...] = ()
    is_often_a_limit: bool = False
    """Whether to say where the formula is right even when another explanation was found."""


NO_HINTS = Hints()


def against(entries: list[Entry], formulas: Iterable[sp.Expr]) -> list[tuple[sp.Expr, sp.Expr]]:
    return [(entry.printed, formula) for entry, formula in zip(entries, formulas, strict=True)]


def transposed(scope: Scope, entries: list[Entry]) -> Iterator[Explanation]:
    n = isqrt(len(entries))
    yield say("The matrix is transposed."), against(entries, sp.Matrix(n, n, [e.derived for e in entries]).T)


def _swapped(wrong: list[Entry]) -> Iterator[Explanation]:
    if len(wrong) == 2:
        a, b = wrong
        words = say("The entries {a} and {b} are swapped.", a=a.label, b=b.label)
        yield words, [(a.printed, b.derived), (b.printed, a.derived)]


def hint(scope: Scope, entries: list[Entry], wrong: list[Entry], point: Point, hints: Hints) -> str:
    def is_true(pairs: Sequence[tuple[sp.Expr, sp.Expr]]) -> bool:
        with suppress(NotDerived):
            if all((gap := point.ball(a - b)).is_finite() and gap.contains(0) for a, b in pairs):
                return scope.proves_at_one(sp.And(*(sp.Eq(a - b, 0, evaluate=False) for a, b in pairs)))
        return False

    if any(entry.derived is sp.nan for entry in wrong):
        return ""
    for words, pairs in chain(*(slip(scope, entries) for slip in hints.slips), _swapped(wrong)):
        if is_true(pairs):
            return words
    found = [(e.label, next((w for w, pairs in _of_one(scope, e) if is_true(pairs)), "")) for e in wrong[:4]]
    sentences = [
        words if len(entries) == 1 else say("{label}: {words}", label=label, words=words)
        for label, words in found
        if words
    ]
    if hints.is_often_a_limit or not sentences:
        sentences += islice(_special_cases(scope, wrong), 1)
    return joined(sentences)


def _of_one(scope: Scope, entry: Entry) -> Iterator[Explanation]:
    """The smallest explanations come first."""
    printed, derived = entry.printed, entry.derived
    left, right = (substitute_equilibrium(scope, side) for side in (printed, derived))
    yield say("The sign is wrong."), [(printed, -derived)]
    if tidy(left) == 0 and printed != 0:
        yield say("The printed formula is zero at this equilibrium."), [(printed, sp.S.Zero)]
    changes: list[tuple[int, Explanation]] = []
    if printed != 0:
        # Against a state that has no formula, the quotient is no news.
        for a, b in (
            pair
            for pair in ((printed, derived), (left, right))
            if pair[1] not in scope.model.states or pair[0].has(pair[1])
        ):
            with suppress(NotDerived):
                changes.extend(_term_or_factor(entry, a, b, Field(scope.model.domain)))
    ranked = sorted(changes, key=lambda pair: pair[0])
    yield from (change for size, change in ranked if size <= SHORT)
    yield from ((words, [(edited, derived)]) for words, edited in islice(_edits(scope, printed), MAX_EDITS))

    if printed != 0:
        yield from ((w, [(printed, edited)]) for w, edited in islice(_omissions(tidy(right)), MAX_EDITS))
    # A change as long as the right formula explains nothing.
    longest = min(max(8, length(printed)), length(derived) - 1)
    yield from (change for size, change in ranked if SHORT < size <= longest)


def _term_or_factor(
    entry: Entry, printed: sp.Expr, derived: sp.Expr, convert: Field
) -> Iterator[tuple[int, Explanation]]:
    """The difference and the quotient of two forms of the entry's sides, each with its length."""
    if (term := convert(derived - printed)).size <= 40:
        if factored(-term) in sp.Add.make_args(printed):
            words = say("It has an extra term {term}.", term=factored(-term))
        else:
            words = say("It lacks the term {term}.", term=factored(term))
        yield length(factored(term)), (words, [(entry.printed + factored(term), entry.derived)])
    if (factor := convert(derived) / convert(printed)).size <= 40 and factor:
        above, below = factor.numerator, factor.denominator
        is_divisor = length(factored(above)) < length(factored(below)) or above == 1
        if is_divisor and (1 / factored(factor)).as_numer_denom()[0] != 1:
            words = say("It has an extra factor {factor}.", factor=factored(1 / factor))
        else:
            words = say("It lacks the factor {factor}.", factor=factored(factor))
        yield length(factored(factor)), (words, [(entry.printed * factored(factor), entry.derived)])


def _edits(scope: Scope, printed: sp.Expr) -> Iterator[tuple[str, sp.Expr]]:
    for total in (part for part in sp.preorder_traversal(printed) if part.is_Add):
        for term in total.args:
            yield (
                say("The term {term} has the wrong sign.", term=term),
                printed.xreplace({total: total - 2 * term}),
            )
            yield say("The term {term} does not belong.", term=term), printed.xreplace({total: total - term})
            yield (
                say("The term {term} should be {right}.", term=term, right=2 * term),
                printed.xreplace({total: total + term}),
            )
    symbols = by_name(printed.free_symbols)
    states = set(scope.model.states)
    for a, b in combinations(symbols, 2):
        if (a in states) == (b in states):
            yield say("{a} and {b} are swapped.", a=a, b=b), printed.xreplace({a: b, b: a})
    # A state that is zero at the point would stand in for any term that does not belong.
    occupied = [x for x in scope.model.states if substitute_equilibrium(scope, x) != 0]
    for a, b in chain(permutations(scope.model.parameters, 2), product(scope.model.states, occupied)):
        if a in symbols and a != b:
            yield say("{a} should be {b}.", a=a, b=b), printed.xreplace({a: b})


def _omissions(derived: sp.Expr) -> Iterator[tuple[str, sp.Expr]]:
    for total in (part for part in sp.preorder_traversal(derived) if part.is_Add and part != derived):
        for term in total.args:
            words = say("The term {term} is missing from {part}.", term=term, part=total)
            yield words, derived.xreplace({total: total - term})


def _special_cases(scope: Scope, wrong: list[Entry]) -> Iterator[str]:
    """Ends of a parameter's range at which the printed formula is proved to be right."""
    gaps = [substitute_equilibrium(scope, entry.printed - entry.derived) for entry in wrong]
    if any(gap.has(R0) for gap in gaps):
        return
    for p in (p for p in scope.model.parameters if any(gap.has(p) for gap in gaps)):
        interval = scope.model.domain.range(p)
        for end in (interval.low, interval.high):
            with suppress(NotDerived):
                limit = _limit(scope, p, end)
                if scope.place == "endemic" and not limit(scope.r0**2):
                    # Without transmission there is no endemic point for it to be right about.
                    continue
                sides = [substitute_equilibrium(scope, entry.derived) for entry in wrong]
                if not any(limit(gap) for gap in gaps) and any(limit(side) for side in sides):
                    yield say(
                        "It is right in the limit as {p} tends to {end}.",
                        p=p,
                        end=say("infinity") if end == sp.oo else end,
                    )
    yield from _at_full_shares(scope, wrong)


def _at_full_shares(scope: Scope, wrong: list[Entry]) -> Iterator[str]:
    for p, about in scope.model.parameters.items():
        if scope.place == "endemic" and about.range.high_closed:
            narrowed = scope.given(sp.Eq(p, about.range.high, evaluate=False))
            identities = sp.And(*(sp.Eq(entry.gap, 0, evaluate=False) for entry in wrong))
            if narrowed.proves_at_one(identities) and Search(narrowed).is_inhabited():
                yield say("It is right in the special case {value}.", value={p: about.range.high})


def _limit(scope: Scope, p: sp.Symbol, end: sp.Expr) -> Callable[[sp.Expr], bool]:
    """Whether a formula stays away from zero as p tends to the end."""
    convert = Field(scope.model.domain.letting([p], POSITIVE) if end.is_infinite else scope.model.domain)

    def survives(formula: sp.Expr) -> bool:
        if end.is_infinite:
            return bool(convert(substitute(formula, {p: sp.sign(end) / p})).subs({p: 0}))
        return bool(convert(formula).subs({p: convert(end)}))

    return survives
