"""Refuting a claim as near to the model's first scenario as can be, and saying what moved."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, product

import sympy as sp

from symbolic_epi.algebra.calculus import substitute
from symbolic_epi.algebra.domain import Domain
from symbolic_epi.algebra.points import Point
from symbolic_epi.analysis.derivation import all_parameters
from symbolic_epi.analysis.outcomes import parameter_values
from symbolic_epi.budget import within_budget
from symbolic_epi.claims.near_examples import Aim, NearSearch, rounded
from symbolic_epi.claims.parsed_claim import ParsedClaim
from symbolic_epi.claims.search import Search
from symbolic_epi.claims.verdict import Verdict, refuted
from symbolic_epi.errors import InputError, NotDerived
from symbolic_epi.notation.phrase import joined, say
from symbolic_epi.prover.samples import Values

FAR, REMOTE = 30, sp.Integer(10**6)
MAX_PROPOSALS = 6
SHARES_OF_CRITICAL = (0.95, 0.99, 1.05)
UNMOVED = "These are the values of the scenario “{name}”."
MOVED = "They differ from the scenario {name} in {changes}."


def refuted_by_search(
    parsed: ParsedClaim, search: Search, objection: Callable[[Values], str | None], aim: Aim | None
) -> Verdict | None:
    """By a search from the scenario outwards; from values of 1 if there is none, or if it is remote."""
    if aim is None:
        return None
    ones = {p: aim.scope.domain.range(p).from_half_line(sp.S.One) for p in all_parameters(aim.scope.result)}
    if centre := _centre(parsed):
        if found := search.among(_proposals(aim, centre, is_drawn_in=True), objection):
            return refuted_with_moves(parsed, *(search.among(_closest(parsed, search), objection) or found))
        if all(1 / REMOTE < value / ones[p] < REMOTE for p, value in centre.items() if value > 0 < ones[p]):
            return None
    if found := search.among(_proposals(aim, ones, is_drawn_in=not centre), objection):
        return refuted_nearby(parsed, search, objection, aim, found)
    return None


def _proposals(aim: Aim, centre: Values, is_drawn_in: bool) -> Iterator[Values]:
    with suppress(NotDerived):
        yield from islice(NearSearch(aim, centre).proposals(is_drawn_in), MAX_PROPOSALS)


def scenario_itself(parsed: ParsedClaim, search: Search) -> list[Values]:
    """Its values, if the claim is about them."""
    centre = _centre(parsed)
    return [centre] if centre and all(map(Point(centre).satisfies, search.explicit.conditions)) else []


def _closest(parsed: ParsedClaim, search: Search) -> Iterator[Values]:
    """The scenario; or, if it is on the wrong side of R0 = 1, what one rate of transmission makes of it."""
    if (own := scenario_itself(parsed, search)) or not (centre := _centre(parsed)):
        yield from own
        return
    with suppress(NotDerived):
        r0, domain = parsed.result.r0, parsed.model.domain
        powers = ((n, p) for n in (1, 2) for p in centre if r0.has(p) and not (r0**n / p).has(p))
        gains = sp.Tuple(*map(parsed.model.expand, parsed.result.next_generation.new_infections.values()))
        for n, p in islice(((n, p) for n, p in powers if gains.has(p)), 1):
            if not ((critical := centre[p] / (r0**n).xreplace(centre)).is_Rational and critical > 0):
                return
            near = (rounded(float(critical * share), 3, share > 1) for share in SHARES_OF_CRITICAL)
            trials = ({**centre, p: value} for value in (critical, *near) if value in domain.range(p))
            yield from (v for v in trials if all(map(Point(v).satisfies, search.explicit.conditions)))


def refuted_nearby(
    parsed: ParsedClaim,
    search: Search,
    objection: Callable[[Values], str | None],
    aim: Aim | None,
    found: tuple[Values, str],
) -> Verdict:
    """`found` is a counterexample with its reason. It stands if there is no scenario, or none nearer."""
    if (centre := _centre(parsed)) is None:
        return refuted(parsed.claim, *found)

    def candidates() -> Iterator[Values]:
        yield from _closest(parsed, search)
        with suppress(NotDerived):
            yield from _with_strains_spreading(parsed, search, centre)
        if aim is not None:
            yield from NearSearch(aim, centre).nearer(found[0])

    with suppress(NotDerived):
        found = (
            within_budget(parsed.result.budget / 4, lambda: search.among(candidates(), objection)) or found
        )
    return refuted_with_moves(parsed, *found)


def _with_strains_spreading(parsed: ParsedClaim, search: Search, centre: Values) -> Iterator[Values]:
    """Each strain that cannot spread gets the number 2, by one rate of its own.

    That brings equilibria with one strain alone, which a search among positive states does not meet.
    """
    parts, domain, moves = (
        parsed.result.reproduction.parts,
        parsed.result.model.domain,
        dict[sp.Symbol, sp.Expr](),
    )
    for part in (part for part in parts if part.free_symbols <= centre.keys()):
        own = (p for p in centre if all(other is part or not other.has(p) for other in parts))
        rates = [p for p in own if not (part / p).has(p) and domain.range(p).high == sp.oo]
        if rates and 0 < (number := Point(centre).number(part)) <= 1:
            moves[rates[-1]] = rounded(float(centre[rates[-1]]) * 2 / number, 2, upwards=True)
    for some in (*({p: value} for p, value in moves.items()), *([moves] if len(moves) > 1 else [])):
        if all(map(Point(values := {**centre, **some}).satisfies, search.explicit.conditions)):
            yield values


def refuted_with_moves(parsed: ParsedClaim, values: Values, reason: str) -> Verdict:
    if (centre := _centre(parsed)) is None:
        return refuted(parsed.claim, values, reason)
    name, scenario = next(iter(parsed.general.model.scenarios.items()))
    # A value that `when` or the end of a range has fixed may have moved too.
    fixed = {p: substitute(value, values) for p, value in parsed.restriction.values.items()}
    own = parsed.general.model.values(scenario)
    centre, values = {**{p: own[p] for p in fixed if p in own}, **centre}, {**fixed, **values}
    return refuted(parsed.claim, values, joined([reason, *_moves(name, centre, values)]))


def beside(parsed: ParsedClaim, values: Values, domain: Domain) -> Iterator[Values]:
    """Points of the domain at which one value, if possible one that moved, changes by ever less."""
    centre = _centre(parsed) or values
    p = max(values, key=lambda p: (values[p] != centre[p], len(str(values[p]))))
    # The first steps are long, so that the example does not look like a rounding error.
    steps = (*((2, step) for step in (0.1, 0.03)), *((digits, 1e-12) for digits in range(2, 8)))
    for (digits, step), upwards in product(steps, (False, True)):
        value = float(values[p]) * (1 + (step if upwards else -step))
        trial = {**values, p: rounded(value, digits, upwards)}
        if trial[p] in domain.range(p) and all(map(Point(trial).satisfies, domain.conditions)):
            yield trial


def _centre(parsed: ParsedClaim) -> Values | None:
    for scenario in islice(parsed.general.model.scenarios.values(), 1):
        with suppress(NotDerived, InputError):
            values = parameter_values(parsed.general, scenario)
            symbols, domain = all_parameters(parsed.result), parsed.model.domain
            if all(p in values and values[p] in domain.range(p) for p in symbols):
                return {p: values[p] for p in symbols}
    return None


def _moves(name: str, centre: Values, values: Values) -> Iterator[str]:
    moved = [p for p, value in centre.items() if values[p] != value]
    if not moved:
        yield say(UNMOVED, name=name)
        return
    changes = [say("{p} from {old} to {new}", p=p, old=float(centre[p]), new=float(values[p])) for p in moved]
    yield say(MOVED, name=name, changes=changes)
    sizes = [sorted((abs(centre[p]), abs(values[p]))) for p in moved]
    if any(large > FAR * small > 0 for small, large in sizes):
        yield say("These values are far from the scenario, and a nearer example may exist.")
