"""The sign prover: a statement holds if the conditions and its negation have no common solution.

Ranges are mapped onto the positive half-line. Conditions are then used up one by one, each solved for a
variable, until one of them visibly fails. Every step keeps all solutions, so failing to finish proves nothing
and finishing is a proof. Statements are about the points at which their formulas are defined.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, product
from math import prod
from typing import Literal, NamedTuple

import sympy as sp

from symbolic_epi.algebra.calculus import substitute
from symbolic_epi.algebra.domain import Domain, Interval
from symbolic_epi.algebra.evident import Sign, evident_sign
from symbolic_epi.algebra.field import Field, sign_of
from symbolic_epi.algebra.ratio import Ratio
from symbolic_epi.budget import scaled
from symbolic_epi.errors import NotDerived

MAX_CASES = 250
MAX_TERMS = 6_000
MAX_TERMS_TO_SQUARE = 150
MAX_DEPTH = 40
TERMS_A_STEP = 60
_SIGNS = {">": Sign.POSITIVE, ">=": Sign.NONNEGATIVE, "==": Sign.ZERO, "!=": Sign.NONZERO}
_SIGNS |= {"<": Sign.NEGATIVE, "<=": Sign.NONPOSITIVE}


class Constraint(NamedTuple):
    value: Ratio
    relation: Literal[">", "==", "!="]


System = list[Constraint]


def prove(statement: sp.Basic, domain: Domain, steps: int = 300) -> bool:
    """True if the statement is proved on the whole domain. `false` states that the domain is empty."""
    if isinstance(statement, sp.And):
        return all(prove(part, domain, steps) for part in statement.args)
    if statement is sp.true or statement in domain.conditions:
        return True
    if (
        isinstance(statement, sp.Rel)
        and sign_of(statement.lhs - statement.rhs, domain) in _SIGNS[statement.rel_op]
    ):
        return True
    if isinstance(statement, sp.Eq) and _follows_from_equations(statement.lhs - statement.rhs, domain):
        return True
    denied = alternatives(statement, negated=True)
    try:
        for parts in product(*(alternatives(condition) for condition in domain.conditions), denied):
            if not _is_empty([signed for part in parts for signed in part], domain, steps):
                return False
    except NotDerived:
        return False
    return True


def without_root(formula: sp.Expr) -> sp.Expr:
    """The square of a square root, which compares with 0 and 1 as the root does; anything else as it is."""
    factors = sp.Mul.make_args(formula)
    is_root = all((f.is_Pow and abs(f.exp) == sp.S.Half) or (f.is_Rational and f > 0) for f in factors)
    return formula**2 if is_root and not formula.is_Rational else formula


def _follows_from_equations(formula: sp.Expr, domain: Domain) -> bool:
    """Whether it becomes zero as the equations are solved, each for a variable that it surely determines."""
    field = Field(domain)
    with suppress(NotDerived, ZeroDivisionError):
        rest = field(formula)
        equations = [field(c.lhs - c.rhs).numerator for c in domain.conditions if isinstance(c, sp.Eq)]
        while rest and rest.size <= MAX_TERMS:
            pivots = [
                (
                    _pivot_cost(x, a, b, [rest, *(e for e in equations if e is not equation)]),
                    equation,
                    x,
                    b,
                    a,
                )
                for equation in equations
                for x in equation.variables
                if equation.degree(x) == 1
                for b, a in [equation.coefficients(x)]
                if not evident_sign(a).can_vanish
            ]
            if not pivots:
                return False
            _, used, x, b, a = min(pivots, key=lambda pivot: pivot[0])
            rest = rest.subs({x: -b / a}).numerator
            equations = [e.subs({x: -b / a}).numerator for e in equations if e is not used]
        return not rest
    return False


def _pivot_cost(x: sp.Symbol, a: Ratio, b: Ratio, others: list[Ratio]) -> tuple[int, ...]:
    """A variable that occurs nowhere else is free. Else a positive, unbounded one keeps signs."""
    growth = sum(other.size for other in others if x in other.symbols) * (a.size + b.size)
    plain = evident_sign(a) * evident_sign(b) is Sign.NEGATIVE
    return growth > 0, not plain, a.field.range(x).high != sp.oo, growth


def negation(condition: sp.Basic) -> sp.Basic:
    if isinstance(condition, sp.And | sp.Or):
        return (sp.Or if isinstance(condition, sp.And) else sp.And)(*map(negation, condition.args))
    return condition.negated


def alternatives(condition: sp.Basic, negated: bool = False) -> list[list[tuple[sp.Expr, Sign]]]:
    """Disjunctive normal form."""
    if isinstance(condition, sp.Rel):
        sign = _SIGNS[condition.rel_op]
        left, right = condition.args
        if right.is_Rational and right >= 0:
            left, right = without_root(left), right ** (1 if without_root(left) == left else 2)
        return [[(left - right, Sign.ANY ^ sign if negated else sign)]]
    if isinstance(condition, sp.And | sp.Or):
        parts = [alternatives(part, negated) for part in condition.args]
        if isinstance(condition, sp.Or) != negated:
            return [alternative for part in parts for alternative in part]
        return [[signed for part in choice for signed in part] for choice in product(*parts)]
    return [[]] if bool(condition) != negated else []


def pieces(x: sp.Symbol, interval: Interval) -> list[sp.Expr]:
    """Formulas in a positive x that together cover the interval."""
    low, high = interval.low, interval.high
    ends = [low] * interval.low_closed + [high] * interval.high_closed
    if low == -sp.oo:
        return [x, -x, sp.S.Zero] if high == sp.oo else [high - x, *ends]
    return [low + x if high == sp.oo else (low + high * x) / (1 + x), *ends]


def _is_empty(conditions: list[tuple[sp.Expr, Sign]], domain: Domain, steps: int) -> bool:
    symbols = sorted(
        set().union(*(formula.free_symbols for formula, _ in conditions)), key=sp.default_sort_key
    )
    # Fresh variables, since a caller's assumptions about its symbols do not hold for the new coordinates.
    covers = [pieces(sp.Symbol(f"x{n:03}"), domain.range(x)) for n, x in enumerate(symbols)]
    if prod(map(len, covers)) > scaled(MAX_CASES):
        return False
    for choice in product(*covers):
        field, values = Field(), dict(zip(symbols, choice, strict=True))
        try:
            signed = [(field(substitute(formula, values)), sign) for formula, sign in conditions]
        except ZeroDivisionError:
            if choice == tuple(cover[0] for cover in covers):
                return False
            continue
        search = _Refutation(field, scaled(steps))
        if not all(search.refutes(list(system)) for system in product(*(_cases(*pair) for pair in signed))):
            return False
    return True


def _cases(value: Ratio, sign: Sign) -> list[Constraint]:
    if sign is Sign.NONZERO:
        return [Constraint(value, "!=")]
    cases = {Sign.POSITIVE: Constraint(value, ">"), Sign.NEGATIVE: Constraint(-value, ">")}
    return [case for one, case in (cases | {Sign.ZERO: Constraint(value, "==")}).items() if one & sign]


class _Refutation:
    """A search, of a bounded number of steps, for a contradiction among constraints on positive variables."""

    def __init__(self, field: Field, steps: int) -> None:
        self.field, self.steps = field, steps

    def refutes(self, system: System, depth: int = 0, weakened: bool = False) -> bool:
        self.steps -= 1 + sum(c.value.size for c in system) // TERMS_A_STEP
        if any(not evident_sign(c.value) & _SIGNS[c.relation] for c in system):
            return True
        weakened |= any(c.value.size > MAX_TERMS for c in system)
        if self.steps < 0 or depth > MAX_DEPTH:
            return False
        if _has_sample_solution(system):
            # Unless a step has let in new solutions, no other order of steps can succeed.
            self.steps = self.steps if weakened else -1
            return False
        # Dropping a constraint that is too large only leaves more to refute.
        system = [c for c in map(_reduced, (c for c in system if c.value.size <= MAX_TERMS)) if c is not None]
        system = list(dict.fromkeys(system))
        if any(_contradict(a, b) for n, a in enumerate(system) for b in system[:n]):
            return True
        algebraic = [c for c in system if not _has_atoms(c)]
        if not depth and 1 < len(algebraic) < len(system) and _Refutation(self.field, 20).refutes(algebraic):
            return True
        for move in self._moves(system):
            if all(self.refutes(case, depth + 1, weakened) for case in move):
                return True
            if self.steps < 0:
                return False
        with suppress(NotDerived):
            moves = islice(self._by_discriminant(system, [c for c in system if c.relation != "!="]), 3)
            return any(all(self.refutes(case, depth + 1, True) for case in move) for move in moves)
        return False

    def _moves(self, system: System) -> Iterator[list[System]]:
        """Each move is a list of cases that together hold every solution."""
        try:
            if forced := self._without_atom(system) or self._by_factors(system):
                yield forced
                return
            equations = [c for c in system if c.relation == "=="]
            inequalities = [c for c in system if c.relation == ">"]
            yield from islice(self._solved(system, equations, plain=True), 2)
            yield from islice(self._rescaled(system, equations), 1)
            yield from islice(self._solved(system, equations, plain=False), 2)
            if len(system) > 1:
                yield from islice(self._solved(system, inequalities, plain=True), 4)
                yield from islice(self._rescaled(system, inequalities), 1)
                yield from islice(self._remainders(system, equations), 1)
            yield from self._by_exponential(system, inequalities)

        except (NotDerived, ZeroDivisionError):
            return

    def _without_atom(self, system: System) -> list[System]:
        """A root becomes a variable with its equation, and an absolute value is split by sign."""
        for generator in (g for c in system for g in c.value.generators if g in self.field.atoms):
            atom = self.field.atoms[generator]
            if atom.kind in ("root", "abs"):
                (inner,) = atom.arguments
                zero = [*_at(system, generator, self.field(0)), Constraint(inner, "==")]
                if atom.kind == "abs":
                    return [
                        zero,
                        *([*_at(system, generator, v), Constraint(v, ">")] for v in (inner, -inner)),
                    ]
                root = self.field(sp.Dummy())
                return [zero, [*_at(system, generator, root), Constraint(root**atom.detail - inner, "==")]]
        return []

    def _by_factors(self, system: System) -> list[System]:
        for constraint in (c for c in system if c.relation != "!="):
            factors = sorted((f for f, _ in constraint.value.factors()[1]), key=lambda f: f.size)
            if len(factors) > 1:
                others, first = [c for c in system if c is not constraint], factors[0]
                if constraint.relation == "==":
                    return [[*others, Constraint(factor, "==")] for factor in factors]
                rest = constraint.value / first
                return [[*others, Constraint(s * first, ">"), Constraint(s * rest, ">")] for s in (1, -1)]
        return []

    def _solved(self, system: System, chosen: System, plain: bool) -> Iterator[list[System]]:
        """a x + b = 0 gives x. If a and b plainly differ in sign, a x + b > 0 gives x up to a factor."""
        options = []
        for constraint in chosen:
            for x in (x for x in constraint.value.variables if constraint.value.degree(x) == 1):
                b, a = constraint.value.coefficients(x)
                if (evident_sign(a) * evident_sign(b) is Sign.NEGATIVE) == plain:
                    spread = sum(c.value.size for c in system if c is not constraint and x in c.value.symbols)
                    unsigned = evident_sign(a).can_vanish
                    options.append(((unsigned, a.size * b.size, spread), constraint, x, a, b))
        for (unsigned, *_), constraint, x, a, b in sorted(options, key=lambda option: option[0]):
            others, value = [c for c in system if c is not constraint], -b / a
            if constraint.relation == ">":
                value *= (1 + self.field(x)) ** (1 if evident_sign(a) is Sign.POSITIVE else -1)
            cases = [[*_at(others, x, value), Constraint(value, ">")]]
            yield cases + ([[*others, Constraint(a, "=="), Constraint(b, "==")]] if unsigned else [])

    def _rescaled(self, system: System, chosen: System) -> Iterator[list[System]]:
        """Where P = N or P > N, and only one side is linear in a group of variables, scale that group."""
        for constraint in chosen:
            for sign in (1, -1):
                rest = sign * constraint.value
                group: list[sp.Symbol] = []
                for x in rest.variables:
                    parts = rest.coefficients(x)
                    if len(parts) == 2 and evident_sign(parts[1]) is Sign.POSITIVE:
                        rest, group = parts[0], [*group, x]
                side = sign * constraint.value - rest
                linear = not side - sum((self.field(x) * side.partial(x) for x in group), self.field(0))
                if len(group) > 1 and linear and evident_sign(rest) is Sign.NEGATIVE:
                    slack = (1 + self.field(sp.Dummy())) ** sign if constraint.relation == ">" else 1
                    scaled_group = {x: self.field(x) * slack * -rest / side for x in group}
                    yield [
                        [
                            Constraint(c.value.subs(scaled_group), c.relation)
                            for c in system
                            if c is not constraint
                        ]
                    ]

    def _remainders(self, system: System, equations: System) -> Iterator[list[System]]:
        """What must not vanish is reduced by an equation whose leading coefficient cannot."""
        for equation in equations:
            for x in equation.value.variables:
                if Sign.ZERO not in evident_sign(equation.value.coefficients(x)[-1]):
                    for guard in (c for c in system if c.relation == "!=" and x in c.value.variables):
                        if not guard.value.remainder(equation.value, x):
                            yield []

    def _by_discriminant(self, system: System, chosen: System) -> Iterator[list[System]]:
        """A concave quadratic is positive only if its discriminant is; b > 0 too if it starts below zero."""
        for constraint in (c for c in chosen if c.value.size <= MAX_TERMS_TO_SQUARE):
            for x in (x for x in constraint.value.variables if constraint.value.degree(x) == 2):
                c, b, a = constraint.value.coefficients(x)
                if constraint.relation == "==" and evident_sign(a) is Sign.POSITIVE:
                    c, b, a = -c, -b, -a
                if evident_sign(a) is Sign.NEGATIVE and evident_sign(c) is Sign.NEGATIVE:
                    others = [*(other for other in system if other is not constraint), Constraint(b, ">")]
                    wanted = Sign.POSITIVE if constraint.relation == ">" else Sign.NONNEGATIVE
                    yield [[*others, case] for case in _cases(b * b - 4 * a * c, wanted)]

    def _by_exponential(self, system: System, inequalities: System) -> Iterator[list[System]]:
        """f > 0 is impossible if f <= 0 at x = 0 and f never rises; x scales the exponent."""
        atoms = self.field.atoms
        for value, _ in inequalities if len(system) == 1 else ():
            special = [g for g in value.generators if g in atoms]
            if len(special) == 1 and atoms[special[0]].kind == "exp":
                (exponent,), power = atoms[special[0]].arguments, self.field(special[0])
                falling = evident_sign(exponent) is Sign.NEGATIVE
                for x in (x for x in exponent.generators if x not in (exponent / self.field(x)).symbols):
                    if self._never_positive(value / power ** (value.degree(special[0]) * falling), x):
                        yield []

    def _never_positive(self, value: Ratio, x: sp.Symbol) -> bool:
        for _ in range(12):
            if evident_sign(value) in Sign.NONPOSITIVE:
                return True
            if not self.refutes([Constraint(value.subs({x: 0}), ">")], weakened=True):
                return False
            value = value.diff(x)
        return False


def _has_atoms(constraint: Constraint) -> bool:
    return any(g in constraint.value.field.atoms for g in constraint.value.generators)


def _has_sample_solution(system: System) -> bool:
    if any(c.relation == "==" or _has_atoms(c) for c in system):
        return False
    wanted = {">": (1,), "!=": (1, -1)}
    return any(all(c.value.sample_sign(n) in wanted[c.relation] for c in system) for n in range(12))


def _reduced(constraint: Constraint) -> Constraint | None:
    """As a product of distinct polynomials of unknown sign; None if it says nothing."""
    value, relation = constraint
    if evident_sign(value) in _SIGNS[relation]:
        return None
    constant, factors = value.factors()
    core = value.field(1 if constant > 0 or relation != ">" else -1)
    for factor, power in factors:
        sign = evident_sign(factor)
        if relation != ">":
            core *= factor if power > 0 and sign.can_vanish else 1
        elif power % 2:
            core *= -1 if sign in Sign.NONPOSITIVE else 1 if sign in Sign.NONNEGATIVE else factor
    return Constraint(core, relation)


def _contradict(first: Constraint, second: Constraint) -> bool:
    if first.relation == second.relation:
        return first.relation == ">" and first.value == -second.value
    return "==" in (first.relation, second.relation) and first.value in (second.value, -second.value)


def _at(system: Sequence[Constraint], x: sp.Symbol, value: Ratio) -> System:
    return [Constraint(c.value.subs({x: value}), c.relation) for c in system]


def simplest_conditions(conditions: Sequence[sp.Basic], domain: Domain) -> tuple[sp.Basic, ...]:
    """Equivalent conditions: the sign of one factor if that says it all, else without those that follow."""
    kept = list(conditions)
    sides = (c.lhs for c in conditions if isinstance(c, sp.Rel) and c.rhs == 0)
    factors = dict.fromkeys(f for side in sides for f in sp.Mul.make_args(side) if f.is_Add)
    for single in (sp.Gt(sign * f, 0, evaluate=False) for f in factors for sign in (1, -1)):
        if [single] == kept or (
            all(prove(c, domain.given(single), 12) for c in kept) and prove(single, domain.given(*kept), 20)
        ):
            return (single,)
    for condition in reversed(conditions):
        if prove(condition, domain.given(*(c for c in kept if c is not condition)), 20):
            kept.remove(condition)
    return tuple(kept)
