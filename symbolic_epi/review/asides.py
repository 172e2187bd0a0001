"""Which formulas for a reproduction number are asides, and do not say what its name means elsewhere."""

from collections.abc import Collection, Mapping

from symbolic_epi.manuscript.cells import number_in
from symbolic_epi.manuscript.finders.results import Result
from symbolic_epi.manuscript.finders.thresholds import Threshold
from symbolic_epi.manuscript.generality import own_words
from symbolic_epi.manuscript.names import R0_NAMES
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.review.settling import Settled


def is_threshold_formula(result: Result) -> bool:
    return isinstance(result, Threshold) and not number_in(result.formula)


def asides(settled: Mapping[Result, Settled], skipped: Collection[Result]) -> set[Statement]:
    """Those that are skipped or true only in a special case, unless they are what defines a name.

    Beside an R_v for the whole model, the one formula for R_0 defines that, whichever case it is for.
    """
    formulas = {r: outcome for r, outcome in settled.items() if isinstance(r, Threshold)}
    general = [r for r, outcome in formulas.items() if r not in skipped and not _is_conditional(outcome)]
    found = set()
    for result, outcome in formulas.items():
        system = outcome.reading.system
        names = {_name(other) for other in general if formulas[other].reading.system is system}
        is_unsure = result in skipped and outcome.verdict.verdict == "refuted" and not names
        if _name(result) in names or (
            is_unsure and result.name in R0_NAMES and own_words(result.statement, system)
        ):
            found.add(result.statement)
    return found - {result.statement for result in general}


def _name(result: Threshold) -> str:
    return "R_0" if result.name in R0_NAMES else result.name


def _is_conditional(outcome: Settled) -> bool:
    """Whether it is read with a parameter at a number, or equal to another."""
    values = (value for condition in outcome.reading.variant.conditions for _, value in condition.values)
    return any(value.is_number or value.is_Symbol for value in values)
