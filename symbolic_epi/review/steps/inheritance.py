"""The first wrong line: which refuted results follow correctly from an earlier slip."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import ENDEMIC
from symbolic_epi.manuscript.finders.results import Result
from symbolic_epi.manuscript.names import bare
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.steps.cases import Case, Subject, case_of, joined
from symbolic_epi.manuscript.steps.unfolding import STAR, Unfolding, Value, unfoldings
from symbolic_epi.review.steps.assertions import Assertion, Divides, Equal
from symbolic_epi.review.steps.bench import Attempt, Bench, Setting
from symbolic_epi.review.steps.matrices import NEXT_GENERATION, printed_matrices

MAX_EARLIER = 4
Derivation = tuple[Statement, Assertion, Case]
"""A slip, and what is true, in which case, if the result follows from it."""


def origins(bench: Bench, refuted: Sequence[Result]) -> dict[Result, int]:
    """For those that have one, the offset of the slip."""
    found: dict[Result, int] = {}

    def trace(n: int, result: Result) -> None:
        origin = _origin(bench, result, refuted[:n])
        if origin is not None and origin < result.start:
            found[result] = origin

    for n, result in enumerate(refuted):
        bench.guarded(partial(trace, n, result))
    return found


def _origin(bench: Bench, result: Result, earlier: Sequence[Result]) -> int | None:
    setting = bench.settings(result.statement)[0]
    unfolding = _unfolded(setting, result)
    (value,) = unfolding.values
    alike = [other for other in earlier if other.of == result.of][-MAX_EARLIER:]
    derivations = [*_repeated(setting, value, alike)]
    if result.of in ("R0", "next-generation"):
        derivations += _from_matrices(bench, setting, result, value)
    elif result.of == "equilibrium" and not value.is_Matrix:
        derivations += _from_coordinates(setting, result, alike)
    elif result.of == "sensitivity" and not value.is_Matrix:
        derivations += _from_threshold(setting, value, [other for other in earlier if other.of == "R0"])
    for slip, assertion, own in derivations:
        subject = Subject(frozenset(value.free_symbols), frozenset(assertion.symbols))
        cases = (
            [own]
            if own.equations
            else (
                c
                for c in setting.around.cases(subject, False)
                if c.point != ENDEMIC or result.of == "jacobian"
            )
        )
        if bench.trial(Attempt(setting, unfolding, case, assertion) for case in cases).status == "holds":
            return bench.slips[slip]
    return None


def _unfolded(setting: Setting, result: Result) -> Unfolding:
    statement, glossary = result.statement, setting.frame.glossary
    sides = [side for side in statement.sides if statement.start_of(side) == result.start]
    sides = sides or list(statement.sides)
    text = getattr(result, "formula", None) or re.sub(r"^J\S{0,12}?\s*(?=\\begin)", "", sides[-1])
    return next(unfoldings(glossary, statement, [glossary.parser([text]).formula(text).value]))


def _entries(value: Value) -> tuple[sp.Expr, ...]:
    return tuple(value) if value.is_Matrix else (value,)


def _repeated(setting: Setting, value: Value, alike: Sequence[Result]) -> Iterator[Derivation]:
    """It is an earlier result in another form, in a special case or at a point."""
    for other in alike:
        with suppress(InputError):
            old = _entries(_unfolded(setting, other).values[0])
            if len(old) == len(_entries(value)) and (
                value.is_Matrix
                or other.of == "R0"
                or bare(other.statement.sides[0]) == bare(setting.around.statement.sides[0])
            ):
                yield other.statement, Equal(old, _entries(value)), Case()


def _from_matrices(bench: Bench, setting: Setting, result: Result, value: Value) -> Iterator[Derivation]:
    """F V^-1 follows from the printed F and V or V^-1, and R0 or its root is an eigenvalue of that."""
    glossary = setting.frame.glossary
    products: list[tuple[Sequence[Statement], sp.ImmutableMatrix]] = []
    sources = list(printed_matrices(bench, setting, result.statement.start - 1, None))
    with suppress(InputError):
        found = next(unfoldings(glossary, result.statement, [NEXT_GENERATION, NEXT_GENERATION.args[0]]))
        product, F = found.values
        products.append(
            ([entry.statement for name, entry in found.used.items() if not name.is_commutative], product)
        )
        products += [
            (s.statements, F * s.matrix)
            for s in sources
            if s.matrix.shape == F.shape and "-" in s.statements[0].sides[0]
        ]
    if result.of == "R0":
        products += [(source.statements, source.matrix) for source in sources[:1]]
    for statements, matrix in products:
        for slip in [statement for statement in statements if statement in bench.slips][:1]:
            if not value.is_Matrix:
                yield slip, Divides((-value, sp.S.One), matrix), Case()
                yield slip, Divides((-(value**2), sp.S.One), matrix * matrix), Case()
                yield slip, Divides((-value, sp.S.One), matrix * matrix), Case()
            elif value.shape == matrix.shape:
                yield slip, Equal(tuple(matrix), tuple(value)), Case()


def _from_coordinates(setting: Setting, result: Result, alike: Sequence[Result]) -> Iterator[Derivation]:
    """One equation of the equilibrium gives it from the states that are printed before it."""
    frame, around = setting.frame, setting.around
    own = frame.premises.of(result.statement)
    if frame.rest is None or not own:
        return
    before = frame.premises.within(range(around.document.section(result.start).start, result.statement.start))
    states = {
        p.left: p
        for p in before
        if p.sign == "==" and p.left.is_Symbol and p.left.name in frame.glossary.marked
    }
    states.pop(own[0].left, None)
    for slip in (other.statement for other in alike):
        if any(premise.source == slip for premise in states.values()):
            given = joined(map(case_of, states.values()))
            for rate in frame.rest.equations(ENDEMIC, STAR):
                if all(rate.has(p.left) for p in (own[0], *(q for q in states.values() if q.source == slip))):
                    yield slip, Equal((own[0].gap,), (sp.S.Zero,)), given + Case((rate,))


def _from_threshold(setting: Setting, value: sp.Expr, thresholds: Sequence[Result]) -> Iterator[Derivation]:
    """It is an index, or a derivative, of a false formula for R0."""
    for other in thresholds[-MAX_EARLIER:]:
        with suppress(InputError):
            (r0,) = _unfolded(setting, other).values
            named = bare(" ".join(setting.around.statement.sides[:-1]))
            for p in (p for p in r0.free_symbols if re.search(rf"\b{p.name.partition('_')[0]}\b", named)):
                for derived in (r0.diff(p) * p / r0, r0.diff(p)):
                    yield other.statement, Equal((derived,), (value,)), Case()
