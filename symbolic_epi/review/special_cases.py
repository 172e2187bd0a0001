"""Finding by algebra the special case in which a false formula is right.

Sample points are enough here, since what is found only prevents a refutation.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations, islice, product

import sympy as sp

from symbolic_epi.algebra.linear import components
from symbolic_epi.algebra.terms import terms
from symbolic_epi.manuscript.generality import own_words, restricting_words, symbols_within
from symbolic_epi.manuscript.samples import agree, put, sample
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.model.values import by_name
from symbolic_epi.notation.plain import plain

Values = dict[sp.Symbol, sp.Expr]
Pairs = Sequence[tuple[sp.Expr, sp.Expr]]
"""Each wrong entry, as printed and as derived."""
MAX_CHANGED, MAX_CASES, MAX_COSTLY, SAMPLES, DIGITS = 4, 800, 30, 8, 60
FACTORS = tuple(map(sp.Rational, ("1/2", "2", "1/3", "3", "1/4", "4", "2/3", "3/4", "3/2", "1/10", "10")))
_LIMITS = {sp.S.Zero: sp.Float("1e-20", DIGITS), sp.oo: sp.Float("1e20", DIGITS)}


def doubt_about_formulas(statement: Statement, system: System, pairs: Pairs) -> str:
    """Why these may be meant of a special case. Both sides of a pair must be in the same symbols."""
    used = sp.Tuple(*pairs).free_symbols & system.equations.parameters
    cases = _cases(statement, system, used, MAX_CASES)
    if case := next(filter(partial(_fits, pairs), cases), None):
        return _doubt(case, restricting_words(statement, system, case))
    scaled = ({p: factor * p} for factor in FACTORS for p in by_name(used))
    case = next(filter(partial(_fits, pairs, is_printed_kept=True), scaled), None)
    return _doubt(case, own_words(statement, system)) if case else ""


def doubt_about_relation(
    statement: Statement, system: System, used: set[sp.Symbol], holds_in: Callable[[Values], bool]
) -> str:
    """The same for what holds only at an equilibrium, and is costly to try. No limit is tried."""
    cases = _cases(statement, system, used & system.equations.parameters, MAX_COSTLY, with_limits=False)
    for case in cases:
        if (words := restricting_words(statement, system, case)) and holds_in(case):
            return _doubt(case, words)
    return ""


def doubt_without_test(statement: Statement, system: System) -> str:
    """Where there is no formula to compare it with."""
    lacking = by_name(system.equations.parameters - symbols_within(statement.block, system))
    if lacking and (words := restricting_words(statement, system, lacking)):
        return f"it lacks {', '.join(map(str, lacking))}, and the words '{words}' may describe a special case"
    return ""


def _doubt(case: Values, words: str) -> str:
    where = " and ".join(_described(p, value) for p, value in case.items())
    return f"it is right in the special case {where}, which the words '{words}' may describe" if words else ""


def _described(parameter: sp.Symbol, value: sp.Expr) -> str:
    if value == sp.oo:
        return f"{parameter} -> infinity"
    return f"{parameter} {'->' if value.has(parameter) else '='} {plain(value)}"


def _cases(
    statement: Statement, system: System, used: set[sp.Symbol], most: int, with_limits: bool = True
) -> Iterator[Values]:
    """Parameters that it lacks are at an end of their range, or equal to another. The fewest first."""
    shown = by_name(symbols_within(statement.block, system) & system.equations.parameters)
    lacking = by_name(used.difference(shown))
    inflows = {term for rate in system.equations.rates.values() for term in sp.Add.make_args(rate)}
    # A parameter may equal its namesake, and births may balance deaths.
    equals = {p: [q for q in shown if _stem(q) == _stem(p) or p in inflows] for p in lacking}
    options = {p: [sp.S.Zero, *equals[p], sp.S.One, *[sp.oo] * with_limits] for p in lacking}
    groups = (group for size in range(1, MAX_CHANGED + 1) for group in combinations(lacking, size))
    few = (
        dict(zip(group, values, strict=True))
        for group in groups
        for values in product(*(options[p] for p in group))
    )
    yield from (case for case in islice(few, most) if not _is_barren(case, inflows, system))
    if len(lacking) > 2:
        yield dict.fromkeys(lacking, sp.S.Zero)
        yield {p: (*equals[p], sp.S.Zero)[0] for p in lacking}


def _is_barren(case: Values, inflows: set[sp.Expr], system: System) -> bool:
    """Whether it stops all births but not the deaths, or all transmission. Nobody means such a case."""
    zeros = {p: value for p, value in case.items() if value == 0}
    births = inflows & system.equations.parameters
    growth = put(sp.Add(*system.equations.rates.values()), zeros | dict.fromkeys(system.infected, sp.S.Zero))
    is_dying = bool(births) and births <= zeros.keys() and not agree(growth, sp.S.Zero)
    return is_dying or (_can_spread(system, {}) and not _can_spread(system, zeros))


def _can_spread(system: System, zeros: Values) -> bool:
    """Whether some new infections lead to further ones of their own kind."""

    def sources(rate: sp.Expr) -> set[sp.Symbol]:
        gained = (term.as_numer_denom()[0] for term, n in terms(put(rate, zeros)).items() if n > 0)
        return sp.Tuple(*gained).free_symbols & set(system.infected)

    gains = dict(zip(system.infected, map(sources, system.gains(system.infected)), strict=True))
    cycles = components({y: sources(system.equations.rates[y]) for y in system.infected})
    return any(not gains[y].isdisjoint(cycle) for cycle in cycles for y in cycle)


def _stem(parameter: sp.Symbol) -> str:
    return parameter.name.partition("_")[0]


def _fits(pairs: Pairs, case: Values, is_printed_kept: bool = False) -> bool:
    """At several points, since one shows only one branch of a maximum."""
    return all(_fits_at(seed, pairs, case, is_printed_kept) for seed in range(SAMPLES))


def _fits_at(seed: int, pairs: Pairs, case: Values, is_printed_kept: bool) -> bool:
    """A case in which the printed formula vanishes says nothing."""
    values = {p: _LIMITS.get(value) or _at_sample(value, seed) for p, value in case.items()}
    for printed, derived in pairs:
        point = {s: _at_sample(s, seed) for s in printed.free_symbols | derived.free_symbols}
        own, true = put(printed, point if is_printed_kept else point | values), put(derived, point | values)
        is_erased = printed != 0 and abs(sample(own)) < 1e-9 * abs(sample(printed, seed))
        if is_erased or own is sp.nan or not agree(own, true):
            return False
    return True


def _at_sample(formula: sp.Expr, seed: int) -> sp.Expr:
    """With digits enough to take a limit by a tiny or a huge value."""
    return sp.Float(sample(formula, seed).real, DIGITS)
