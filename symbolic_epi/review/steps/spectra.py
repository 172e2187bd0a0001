"""Characteristic polynomials and eigenvalues, of the system's Jacobian or of a printed matrix."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import sympy as sp

from symbolic_epi.algebra.forms import factored
from symbolic_epi.errors import InputError, NotDerived
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.steps.cases import Case, Subject
from symbolic_epi.manuscript.steps.links import is_rounded
from symbolic_epi.manuscript.steps.polynomials import (
    characteristic_polynomials,
    coefficients,
    eigenvalues,
    is_announced,
)
from symbolic_epi.manuscript.steps.premises import shown
from symbolic_epi.manuscript.steps.sides import Determinant
from symbolic_epi.manuscript.steps.unfolding import unfoldings
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.model import Claim
from symbolic_epi.notation.phrase import say
from symbolic_epi.review.steps.assertions import Divides
from symbolic_epi.review.steps.bench import Attempt, Bench, Outcome, Setting
from symbolic_epi.review.steps.coefficients import Fault, prove_coefficients, refute_coefficients
from symbolic_epi.review.steps.factors import Match, likeness, matches
from symbolic_epi.review.steps.matrices import Source, companion, jacobians, printed_matrices
from symbolic_epi.review.steps.routh import judge_routh_table

POLYNOMIAL, EIGENVALUES = "characteristic-polynomial", "eigenvalues"
X = sp.Symbol("x_eigenvalue")
MAX_CANDIDATES, REACH = 6, 3000


@dataclass(frozen=True, eq=False)
class Roots:
    """That the roots of the `formula`, a polynomial in X, are eigenvalues. The text calls X `variable`."""

    of: str
    statement: Statement
    start: int
    formula: sp.Expr
    variable: sp.Symbol
    claim: Claim
    doubt: str = ""

    @property
    def factors(self) -> list[list[sp.Expr]]:
        """As they are printed, by their coefficients."""
        powers = (part.as_base_exp() for part in sp.Mul.make_args(self.formula) if part.has(X))
        return [coefficients(base, X) for base, power in powers for _ in range(power)]


class Spectra:
    """Keeps the last polynomial, since eigenvalues and further forms are taken from it."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self._last: Roots | None = None
        self._last_eigenvalue = -1
        self._polynomials: list[Roots] = []
        self._suspect: set[Roots] = set()

    def judge(self, statement: Statement) -> None:
        document, last = self.bench.document, self._last
        is_continued = last is not None and last.start in document.sentence(statement, before=2)
        is_continued |= self._last_eigenvalue in document.sentence(statement, before=1)
        if last and (
            statement.start - last.start > REACH or last.start not in document.section(statement.start)
        ):
            self._last = last = None
        if not is_continued and not says("characteristic", document.surroundings(statement, before=3)):
            return
        glossary = self.bench.settings(statement)[0].frame.glossary
        for polynomial in characteristic_polynomials(statement, glossary):
            value, x, start = polynomial
            doubt = "" if is_announced(statement, polynomial, glossary) else "it may be another polynomial"
            claim = Claim("value", shown(value), expression=f"a factor of det({x} Id - J)")
            roots = Roots(POLYNOMIAL, statement, start, value.xreplace({x: X}), x, claim, doubt)
            self._judge(roots)
            self._last = roots
            self._polynomials.append(roots)
        if self._last is last and (
            is_continued or says("eigenvalues", document.surroundings(statement, before=2))
        ):
            x = last.variable if last else sp.Symbol("lambda")
            for found in eigenvalues(statement, glossary, x.name):
                self._last_eigenvalue = found.start
                self._judge(
                    _as_roots(found.values, found.multiplicity, statement, found.start, x, found.is_bare)
                )

    def judge_routh_tables(self) -> None:
        """Each is for the longest factor of the last polynomial before it."""
        document = self.bench.document
        for table in document.tree.walk("table"):
            passage = range(max(document.section(table.start).start, table.start - REACH), table.start)
            for roots in [roots for roots in self._polynomials if roots.start in passage][-1:]:
                with suppress(InputError):
                    longest = max(roots.factors, key=len, default=[])
                    judge_routh_table(self.bench, table, longest[::-1])

    def _judge(self, roots: Roots) -> None:
        bench = self.bench
        try:
            outcome = self._trial(roots, with_hints=False)
        except InputError as error:
            bench.skip(roots.of, roots.statement, roots.start, error.problem)
            return
        if outcome.status == "false":
            self._suspect.add(roots)
        if outcome.status == "holds" and outcome.attempt:
            reason = say("Its roots are eigenvalues of the matrix, by exact algebra.")
            if roots.of == EIGENVALUES:
                reason = say("It is an eigenvalue of the matrix, by exact algebra.")
            bench.prove(roots.of, roots.statement, roots.start, roots.claim, outcome.attempt, reason)
            if roots.of == POLYNOMIAL:
                prove_coefficients(bench, roots.of, [c for f in roots.factors for c in f], outcome.attempt)
        elif doubt := (self._refute(roots) if outcome.status == "false" else outcome.why):
            bench.skip(roots.of, roots.statement, roots.start, f"it is not proved, and {doubt}")

    def _sources(self, roots: Roots, setting: Setting) -> Iterator[Source]:
        system, document = setting.frame.system, self.bench.document
        start = roots.start - roots.formula.has(Determinant)
        printed = list(printed_matrices(self.bench, setting, start, roots.variable))
        if system:
            is_other = says("next-generation", document.lead(roots.statement)) or any(
                "F V" in s.assuming[0] for s in printed
            )
            # Many matrices have the eigenvalue 0, so the text must be about this one.
            is_named = setting.around.kind or says(
                "jacobian", document.surroundings(roots.statement, before=5)
            )
            is_other = is_other or (roots.formula.free_symbols == {X} and not is_named)
            yield from (s._replace(is_stated=s.is_stated and not is_other) for s in jacobians(system))
        yield from printed
        if (last := self._last) and (last not in self._suspect or last.statement in self.bench.slips):
            with suppress(InputError):
                (value,) = next(
                    unfoldings(setting.frame.glossary, last.statement, [last.formula], [X])
                ).values
                if len(own := coefficients(value, X)) > 1:
                    is_next = last.start in document.sentence(roots.statement, before=2)
                    text = f"the polynomial is that of {document.place(last.start)}"
                    yield Source(companion(own), (last.statement,), (text,), is_next)

    def _attempts(
        self, roots: Roots, with_hints: bool, are_slips: bool, setting: Setting
    ) -> Iterator[Attempt]:
        """Against the matrices that are known to be false, or else against the others."""
        if not (with_hints or setting.is_stated):
            return
        sources = [s for s in self._sources(roots, setting) if self._is_slip(s) == are_slips]
        for unfolding in unfoldings(setting.frame.glossary, roots.statement, [roots.formula], [X]):
            own = coefficients(unfolding.values[0], X)
            if len(own) < 2:
                raise InputError("it is no polynomial")
            for source in sources:
                if len(own) <= source.matrix.rows + 1 and (with_hints or source.is_stated or are_slips):
                    symbols = frozenset(unfolding.values[0].free_symbols | source.matrix.free_symbols)
                    subject = Subject(
                        frozenset(roots.formula.free_symbols),
                        symbols,
                        must_rest=not source.statements,
                        is_spectral=True,
                    )
                    for case in setting.around.cases(subject, with_hints):
                        if source.statements or case.point:
                            case += Case(assuming=source.assuming)
                            is_stated = source.is_stated or are_slips
                            yield Attempt(
                                setting,
                                unfolding,
                                case,
                                Divides(tuple(own), source.matrix),
                                is_stated,
                                source.statements,
                            )

    def _is_slip(self, source: Source) -> bool:
        return any(statement in self.bench.slips for statement in source.statements)

    def _trial(self, roots: Roots, with_hints: bool, are_slips: bool = False) -> Outcome:
        return self.bench.trial(
            self.bench.readable(roots.statement, partial(self._attempts, roots, with_hints, are_slips))
        )

    def _refute(self, roots: Roots) -> str:
        """Records the refutation, or says why there is none."""
        bench, setting = self.bench, self.bench.settings(roots.statement)[0]
        outcome = self._trial(roots, with_hints=True)
        if outcome.status != "false" or outcome.attempt is None or outcome.attempt.setting is not setting:
            return outcome.why
        inherited = self._trial(roots, with_hints=False, are_slips=True)
        origin = (
            self._slip_of(inherited.attempt) if inherited.status == "holds" and inherited.attempt else None
        )
        nearest = self._nearest(roots, setting)
        if nearest is None:
            return "it is not clear which matrix it is about"
        outcome, found = nearest
        assert outcome.attempt is not None
        if doubt := _doubt(roots, outcome.attempt) or bench.doubt(outcome.attempt, origin is not None):
            return doubt
        slipped = self._near_false_matrix(roots, setting) if origin is None else None
        if origin is None and not slipped and not _is_near_miss(roots, outcome.attempt, found):
            return "it may be about another matrix"
        rest = setting.frame.rest
        is_printed = any(source.statements and source.is_stated for source in self._sources(roots, setting))
        if rest and rest.has_other_points and not is_printed:
            return "the model has other equilibria, which it may be about"
        self._record(roots, outcome, found, origin, slipped)
        return ""

    def _slip_of(self, attempt: Attempt) -> int:
        return min(self.bench.slips[s] for s in attempt.sources if s in self.bench.slips)

    def _near_false_matrix(self, roots: Roots, setting: Setting) -> tuple[int, list[Match]] | None:
        """A second slip may come on top of one in the printed matrix. The place of that, and what fits it."""
        nearest = self._nearest(roots, setting, are_slips=True) if roots.of == POLYNOMIAL else None
        if (
            not nearest
            or not (attempt := nearest[0].attempt)
            or not _is_near_miss(roots, attempt, nearest[1])
        ):
            return None
        return self._slip_of(attempt), nearest[1]

    def _nearest(
        self, roots: Roots, setting: Setting, are_slips: bool = False
    ) -> tuple[Outcome, list[Match]] | None:
        """The matrix and point with which most of it agrees. An earlier polynomial seldom refutes it."""
        attempts = [a for a in self._attempts(roots, False, are_slips, setting) if a.is_supported]
        first: dict[object, Attempt] = {}
        for attempt in (a for a in attempts if a.unfolding is attempts[0].unfolding):
            is_polynomial = self._last is not None and attempt.sources == (self._last.statement,)
            has_states = sp.Tuple(*attempt.unfolding.values).has(*setting.frame.states)
            if not is_polynomial or (not has_states and roots.of == EIGENVALUES):
                first.setdefault((attempt.assertion, attempt.case.point), attempt)
        found = []
        for attempt in list(first.values())[:MAX_CANDIDATES]:
            outcome = self.bench.trial([attempt])
            if outcome.status == "false" and isinstance(attempt.assertion, Divides):
                printed = roots.factors if all(roots.factors) else [list(attempt.assertion.coefficients)]
                factors = [
                    [attempt.unfolding.scalar(c, roots.statement) for c in factor] for factor in printed
                ]
                with suppress(NotDerived):
                    found.append(
                        (
                            outcome,
                            matches(factors, attempt.assertion.matrix, setting.frame.locus(attempt.case)),
                        )
                    )
        return max(found, key=_agreement, default=None)

    def _record(
        self,
        roots: Roots,
        outcome: Outcome,
        found: list[Match],
        origin: int | None,
        slipped: tuple[int, list[Match]] | None,
    ) -> None:
        assert outcome.attempt is not None
        wrong: list[Fault] = []
        for k, (printed, match) in enumerate(
            zip(roots.factors, found, strict=False) if all(roots.factors) else ()
        ):
            if not match.derived or not (match.agreements or len(printed) == 2 or printed[-1].is_number):
                wrong.append(Fault("", printed[0], None, origin))
                continue
            if roots.of == EIGENVALUES:
                wrong += (
                    [Fault("eigenvalue", -printed[0], -factored(match.derived[0]), origin)]
                    if len(printed) == 2
                    else []
                )
                continue
            right = [c for c, is_right in zip(printed, match.is_right, strict=True) if is_right]
            prove_coefficients(self.bench, roots.of, right, outcome.attempt)
            for n in (n for n, is_right in enumerate(match.is_right) if not is_right):
                own = slipped[0] if slipped and slipped[1][k].is_right[n] else origin
                wrong.append(Fault(f"{roots.variable}^{n}", printed[n], factored(match.derived[n]), own))
        refute_coefficients(self.bench, (roots.of, roots.start), roots.claim, outcome, wrong, origin)


def _as_roots(
    values: tuple[sp.Expr, ...],
    multiplicity: int,
    statement: Statement,
    start: int,
    x: sp.Symbol,
    is_bare: bool,
) -> Roots:
    formula = (X - values[0]) ** multiplicity
    if len(values) == 2:
        # The root drops out, so that the two may be complex.
        middle, half = sp.expand((values[0] + values[1]) / 2), sp.expand((values[0] - values[1]) / 2)
        formula = X**2 - 2 * middle * X + middle**2 - sp.expand(half**2)
    claim = Claim("value", ", ".join(map(shown, values)), expression="an eigenvalue")
    doubt = ""
    if is_bare or values[0].is_number:
        doubt = "it may be a trial value, or hold only at a threshold"
    elif multiplicity > 1:
        doubt = "it may be an eigenvalue less often than it is listed"
    return Roots(EIGENVALUES, statement, start, formula, x, claim, doubt)


def _doubt(roots: Roots, attempt: Attempt) -> str:
    around, frame = attempt.setting.around, attempt.setting.frame
    assert isinstance(attempt.assertion, Divides)
    known = frame.symbols | attempt.assertion.matrix.free_symbols | {X}
    if unknown := sorted(map(str, attempt.unfolding.values[0].free_symbols - known)):
        return f"{unknown[0]} has no formula"
    if any(map(is_rounded, roots.statement.sides)):
        return "its numbers may be rounded"
    if (
        frame.system is None
        and attempt.assertion.matrix.free_symbols - attempt.unfolding.values[0].free_symbols
        and around.is_about_equilibria
        and len(attempt.assertion.coefficients) > 2
    ):
        return "it may rest on the equations of an equilibrium"
    words = around.document.surroundings(roots.statement, before=2)
    topics = ("centre-manifold", "other-point", "other-matrix", "critical-value")
    phrase = next(filter(None, (says(topic, words) for topic in topics)), "")
    return roots.doubt or (f"it may be about another matrix or point ('{phrase}')" if phrase else "")


def _is_near_miss(roots: Roots, attempt: Attempt, found: list[Match]) -> bool:
    """Whether it is so like a true factor that no other matrix can be meant."""
    assert isinstance(attempt.assertion, Divides)
    around, own = attempt.setting.around, attempt.assertion.coefficients
    is_mostly_right = len(own) > 2 and 2 * sum(match.agreements for match in found) >= len(own) - 1
    if (
        not attempt.sources
        and not is_mostly_right
        and (around.kind is None or says("part-of-matrix", around.document.lead(roots.statement, 1)))
    ):
        return False
    if len(own) == 2:
        (constant,) = attempt.setting.frame.locus(attempt.case).reduced([own[0]])
        return bool(found[0].derived) and likeness(constant.symbols, found[0].derived[0].symbols) >= 1 / 2
    is_whole = len(own) == attempt.assertion.matrix.rows + 1
    return all(match.derived for match in found) and (is_whole or any(match.agreements for match in found))


def _agreement(candidate: tuple[Outcome, list[Match]]) -> tuple[int, bool]:
    """Of two that agree as much, a matrix that the text prints is the likelier."""
    outcome, found = candidate
    return sum(match.agreements for match in found), bool(outcome.attempt and outcome.attempt.sources)
