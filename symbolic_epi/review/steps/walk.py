"""Going through a manuscript's statements in order, each to the first judge that knows its kind."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import partial

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.derivatives import has_derivative
from symbolic_epi.manuscript.fractional import has_fractional_derivative
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.steps.links import has_unprinted_matrices, is_rounded
from symbolic_epi.manuscript.systems import System
from symbolic_epi.review.outcomes import Track
from symbolic_epi.review.steps.arithmetic import judge_arithmetic
from symbolic_epi.review.steps.bench import Bench
from symbolic_epi.review.steps.chains import Chains
from symbolic_epi.review.steps.critical import judge_critical_value
from symbolic_epi.review.steps.derived_systems import judge_derived_system
from symbolic_epi.review.steps.endemic import judge_endemic_polynomial
from symbolic_epi.review.steps.equivalences import judge_equivalence
from symbolic_epi.review.steps.final_size import FinalSizes
from symbolic_epi.review.steps.first_integrals import judge_first_integral
from symbolic_epi.review.steps.manifold import Manifold
from symbolic_epi.review.steps.numeric_spectra import judge_numeric_spectra
from symbolic_epi.review.steps.regions import judge_region
from symbolic_epi.review.steps.rounded_rates import RoundedRates
from symbolic_epi.review.steps.solutions import judge_solution
from symbolic_epi.review.steps.spectra import Spectra

MAX_STATEMENTS = 3000
Judge = Callable[[Statement], None]


def judge_steps(
    bench: Bench, judged: Collection[tuple[Statement, int]], r0: Callable[[System], sp.Expr], track: Track
) -> None:
    """`judged` are the rows that have a verdict as results, and `r0` derives that of a system."""
    chains, spectra, final_sizes = Chains(bench), Spectra(bench), FinalSizes(bench)
    judges: list[Judge] = [
        partial(judge_region, bench),
        Manifold(bench).judge,
        spectra.judge,
        partial(judge_endemic_polynomial, bench),
        partial(judge_critical_value, bench, r0),
    ]
    rows = {row.statement: s for s in reversed(bench.paper.systems) for row in s.equations.rows.values()}
    results = {statement for statement, start in judged if start == statement.start}

    def judge(statement: Statement) -> None:
        if any(map(has_fractional_derivative, statement.sides)):
            bench.skip(
                "step", statement, statement.start, "steps with fractional derivatives are not checked"
            )
            return
        for own in _valid_judges(bench, statement, judges):
            if statement not in results and not _taken(bench, statement):
                with suppress(InputError):
                    own(statement)
        if has_unprinted_matrices(statement, bench.document) and not _taken(bench, statement):
            bench.skip("step", statement, statement.start, "it has vectors or matrices that are not printed")
            return
        settled = {start for other, start in judged if other == statement}
        taken = _taken(bench, statement) | settled
        judge_arithmetic(bench, statement, taken)
        chains.judge(statement, taken | _decided(bench, statement))
        for of_links in (partial(judge_solution, bench), final_sizes.judge):
            of_links(statement, _decided(bench, statement) | settled)
        for of_whole in (partial(judge_first_integral, chains), partial(judge_equivalence, bench)):
            if statement not in results and not _decided(bench, statement):
                with suppress(InputError):
                    of_whole(statement)

    unread = [stretch for stretch, _ in bench.paper.unread]
    own = [s for s in bench.document.statements if s not in rows and not any(s.start in u for u in unread)]
    for statement in track(own[:MAX_STATEMENTS]):
        if reason := bench.guarded(partial(judge, statement)):
            bench.skip("step", statement, statement.start, reason)
    bench.guarded(spectra.judge_routh_tables)
    _judge_in_numbers(bench, own[:MAX_STATEMENTS])
    bench.guarded(partial(judge_numeric_spectra, bench, results))
    for system in bench.paper.systems[1:]:
        bench.guarded(partial(judge_derived_system, chains, system))


def _judge_in_numbers(bench: Bench, statements: list[Statement]) -> None:
    """The systems come first, since a derivative may be taken along one that has a slip."""
    rounded = RoundedRates(bench)
    for system in bench.paper.systems[1:]:
        bench.guarded(partial(rounded.judge_system, system))
    for statement in statements:
        if has_derivative(statement.sides[0]) and any(map(is_rounded, statement.sides)):
            bench.guarded(partial(rounded.judge, statement, _decided(bench, statement)))


def _valid_judges(bench: Bench, statement: Statement, judges: list[Judge]) -> list[Judge]:
    """Regions and centre manifolds are judged for ordinary equations, and spectra for all without delays."""
    systems = (setting.frame.system for setting in bench.settings(statement) if setting.is_stated)
    equations = [system.equations for system in systems if system]
    if any(own.delayed for own in equations):
        return judges[-1:]
    return judges[-2:] if any(own.order is not None for own in equations) else judges


def _taken(bench: Bench, statement: Statement) -> set[int]:
    return {step.start for step in bench.steps if step.statement is statement}


def _decided(bench: Bench, statement: Statement) -> set[int]:
    return {step.start for step in bench.steps if step.statement is statement and step.verdict}
