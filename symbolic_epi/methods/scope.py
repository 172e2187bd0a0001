"""The points that a statement is about, and proving it on all of them."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Literal

import sympy as sp

from symbolic_epi.algebra.calculus import replaced, substitute
from symbolic_epi.algebra.domain import POSITIVE, Domain
from symbolic_epi.algebra.relations import compared
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.derivation import conserved_totals, r0_or_symbol
from symbolic_epi.analysis.dynamics import Dynamics
from symbolic_epi.analysis.equilibria import solve_equilibria
from symbolic_epi.analysis.results import R0
from symbolic_epi.analysis.strata import Stratum, endemic_strata
from symbolic_epi.errors import NotDerived, Undefined
from symbolic_epi.model import Model, Scenario
from symbolic_epi.prover.certificate import Certificate, one_move
from symbolic_epi.prover.signs import certify, prove

Place = Literal["parameters", "states", "reference", "disease-free", "endemic"]
"""`reference` is the disease-free point of R0, and `states` are all positive states."""


@dataclass(frozen=True, eq=False)
class Scope:
    """For all `admissible` parameters, every point of this `place`."""

    result: Analysis
    place: Place
    admissible: Domain
    region: tuple[sp.Basic, ...] = ()
    """Conditions on the states, where the place is `states`."""
    scenario: Scenario | None = None
    """Gives the start, on which the size of a closed population depends."""
    presupposes_point: bool = True
    """Whether only the parameters count at which the disease-free point exists."""
    uses_r0: bool = False
    """Whether `admissible` has a condition on R0."""
    is_interior: bool = False
    """Whether only the endemic points count at which all states are positive."""

    @property
    def model(self) -> Model:
        return self.result.model

    @property
    def dynamics(self) -> Dynamics:
        return self.result.dynamics

    @property
    def r0(self) -> sp.Expr:
        return r0_or_symbol(self.result)

    def at(self, place: Place, region: Sequence[sp.Basic] = ()) -> "Scope":
        return replace(self, place=place, region=tuple(region), presupposes_point=True)

    def given(self, *conditions: sp.Basic) -> "Scope":
        return replace(self, admissible=self.admissible.given(*conditions))

    @property
    def key(self) -> Hashable:
        """Equal for scopes of one analysis that have the same points."""
        domain = tuple(self.admissible.ranges.items()), self.admissible.conditions
        presupposes = self.presupposes_point or self.place == "endemic"
        return self.place, domain, self.region, presupposes, self.is_interior

    @property
    def is_among_several(self) -> bool:
        """Whether this is about all disease-free points, of which R0 refers to only one."""
        return self.place == "disease-free" and self.result.reference.is_one_of_several

    @property
    def is_at_reference(self) -> bool:
        return self.place in ("reference", "disease-free") and not self.is_among_several

    @cached_property
    def domain(self) -> Domain:
        if self.place == "states":
            return self.admissible.letting(self.model.states, POSITIVE).given(*self.region)
        if self.presupposes_point and self.is_at_reference:
            return self.admissible.given(*self.result.reference.point.existence)
        return self.admissible

    @cached_property
    def strata(self) -> list[Stratum]:
        if self.place == "endemic":
            faces = self.dynamics.faces(self.domain)
            strata = endemic_strata(
                self.dynamics.model, self.dynamics.states, conserved_totals(self.result), faces
            )
            return [stratum for stratum in strata if not (self.is_interior and stratum.values)]
        if self.place in ("reference", "disease-free"):
            return [Stratum(self.result.reference.point.state, self.at("reference").domain)]
        return [Stratum({}, self.domain)]

    def certify_on(self, stratum: Stratum, statement: sp.Basic) -> Certificate | None:
        try:
            statement, domain = substitute(statement, stratum.values), stratum.domain
        except Undefined:
            return None
        if bound := self._bound_on_r0(statement, domain):
            return bound
        if any(part.has(R0) for part in (statement, *domain.conditions)):
            polynomial = self.result.reproduction.polynomial
            domain = domain if polynomial is None else domain.given(compared(polynomial, "=="))
        return certify(statement, domain)

    def _bound_on_r0(self, statement: sp.Basic, domain: Domain) -> Certificate | None:
        """Collatz and Wielandt: R0 lies between the ratios of the column sums, or row sums, of F and V."""
        is_inequality = isinstance(statement, sp.Rel) and statement.rel_op not in ("==", "!=")
        if not is_inequality or statement in domain.conditions:
            return None
        statement = statement.reversed if statement.rhs == R0 else statement
        if statement.lhs != R0 or statement.rhs.has(R0) or not all(h.met for h in self.result.hypotheses):
            return None
        split, point = self.result.next_generation, self.result.reference.point
        gap = point.written_out(split.F - statement.rhs * split.V)
        for matrix in (gap, gap.T):
            sums = (certify(compared(sp.Add(*row), statement.rel_op), domain) for row in matrix.tolist())
            if (lemmas := _all_found(sums)) is not None:
                return one_move("sums", statement, domain, lemmas)
        return None

    def certify(self, statement: sp.Basic) -> list[Certificate] | None:
        """The proofs that together show the statement at every point."""
        if self.is_among_several:
            return None
        return _all_found(
            self.certify_on(*pair) for pair in product(self.strata, sp.And.make_args(statement))
        )

    def proves(self, statement: sp.Basic) -> bool:
        return self.certify(statement) is not None

    def certify_at_one(self, statement: sp.Basic) -> list[Certificate] | None:
        """The proofs that it holds at one of the points, for each set of parameters that has any."""
        parts = sp.And.make_args(statement)
        tried = ((s, _all_found(self.certify_on(s, part) for part in parts)) for s in self.strata)
        proved = [(stratum, found) for stratum, found in tried if found is not None]
        if self.is_among_several:
            exists = proved and all(prove(c, self.domain) for c in proved[0][0].domain.conditions)
            return proved[0][1] if exists else None
        if len(proved) == len(self.strata):
            return [certificate for _, found in proved for certificate in found]
        return next((found for stratum, found in proved if self._is_occupied(stratum)), None)

    def proves_at_one(self, statement: sp.Basic) -> bool:
        return self.certify_at_one(statement) is not None

    def _is_occupied(self, stratum: Stratum) -> bool:
        fixed = {c.lhs: c.rhs for c in self.domain.conditions if isinstance(c, sp.Eq) and c.lhs.is_Symbol}
        states = [x for x in self.dynamics.states if x not in stratum.values]
        total = sp.Dummy("total")
        equations = [replaced(e, fixed).xreplace({sp.Add(*states): total}) for e in stratum.equations]
        with suppress(NotDerived):
            # Solved as disease-free points are, since quadratic equations then get their roots written out.
            found = solve_equilibria(
                "disease-free", equations, states, {total: sp.Add(*states)}, self.domain, states
            )
            return all(prove(c, self.domain) for c in found.provisos) and any(
                point.unknown is None and all(prove(c, self.domain) for c in point.existence)
                for point in found.points
            )
        return False


def substitute_equilibrium(scope: Scope, formula: sp.Expr) -> sp.Expr:
    """The formula with the point's closed form put in, where it has a single one."""
    with suppress(NotDerived):
        if scope.place in ("reference", "disease-free"):
            return substitute(formula, scope.result.reference.point.state)
        if scope.place == "endemic":
            points = scope.result.endemic.points
            if len(points) == 1 and points[0].unknown is None:
                return substitute(formula, points[0].state)
    return formula


def _all_found(certificates: Iterable[Certificate | None]) -> list[Certificate] | None:
    """Stops at the first that is missing."""
    found = []
    for certificate in certificates:
        if certificate is None:
            return None
        found.append(certificate)
    return found
