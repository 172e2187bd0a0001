"""What a template is given: the results, arranged as they are printed."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

import sympy as sp

from symbolic_epi.algebra.calculus import jacobian
from symbolic_epi.algebra.coefficient_signs import Sign
from symbolic_epi.algebra.field import sign_of
from symbolic_epi.algebra.forms import Powers, length, nesting, tidy
from symbolic_epi.algebra.hurwitz import routh_hurwitz
from symbolic_epi.algebra.points import Point
from symbolic_epi.algebra.relations import compared, in_two_sides, without_root
from symbolic_epi.algebra.terms import collected
from symbolic_epi.analysis import analyze
from symbolic_epi.analysis.derivation import open_sizes, r0_assumptions
from symbolic_epi.analysis.existence import printed_conditions
from symbolic_epi.analysis.linearization import MAX_DEGREE
from symbolic_epi.analysis.reproduction import at_point, threshold_numbers
from symbolic_epi.analysis.results import (
    R0,
    Block,
    Equilibrium,
    Formulas,
    Index,
    Linearization,
    Total,
    names_used,
)
from symbolic_epi.analysis.sensitivity import index_of
from symbolic_epi.analysis.special_cases import special_case
from symbolic_epi.analysis.structure import without_laws
from symbolic_epi.analysis.warnings import start_warnings
from symbolic_epi.claims import Verdict, check
from symbolic_epi.errors import NotDerived
from symbolic_epi.lint.slips import slips
from symbolic_epi.methods.steps import Steps, named, starred
from symbolic_epi.model import Scenario, exhibits
from symbolic_epi.notation.phrase import say, say_again
from symbolic_epi.notation.sheet import Row
from symbolic_epi.prover.signs import prove
from symbolic_epi.render.equilibrium_views import EquilibriumViews
from symbolic_epi.render.markup import Markup
from symbolic_epi.render.tables import MAX_ROWS, attempt
from symbolic_epi.theorems import Theorem, state_theorems
from symbolic_epi.theorems.examples import table_step, values_table

MAX_PANELS = 8
MAX_INDEX, MAX_COEFFICIENTS, MAX_CONDITIONS = 20, 110, 200


def _coefficient_names(block: Block) -> list[sp.Expr]:
    return [sp.S.One, *(named(f"a_{n}") for n in range(1, len(block.states) + 1))]


class Views(EquilibriumViews):
    def theorems(self) -> tuple[Sequence[Theorem], str]:
        """Those that a report prints, or why there are none."""
        found, why = attempt(state_theorems, self._result)
        return [theorem for theorem in found or () if not theorem.is_moot], why

    def theorem(self, key: str) -> Theorem | None:
        stated = attempt(state_theorems, self._result)[0] or ()
        return next((found for found in stated if found.key == key), None)

    def verdicts(self) -> list[Verdict]:
        return check(self._result)

    def warnings(self) -> list[str]:
        return [*map(say_again, self._model.notices), *(slip.message for slip in slips(self._result.model))]

    def start_warnings(self, name: str) -> list[str]:
        plain = self._result.plain
        return list(start_warnings(plain, plain.model.scenario(name)))

    def r0_warnings(self) -> Sequence[str]:
        return self._result.warnings

    def system(self) -> list[Row]:
        model = self._result.model
        return [(model.derivative(x), rate) for x, rate in model.equations.items()]

    def rate_of(self, total: sp.Expr) -> sp.Expr:
        """By the model's own name for the total, if it has one."""
        names = {self._model.expand(name): name for name in self._model.definitions}
        return sp.Derivative(names.get(total, total), self._model.time)

    def never_grows(self, total: Total) -> bool:
        return sign_of(total.rate, self._model.domain) in Sign.NONPOSITIVE

    def marked(self, point: Equilibrium) -> dict[sp.Symbol, sp.Symbol]:
        """Stars for an endemic point's states and unknown."""
        unknown = [] if point.unknown is None else [point.unknown]
        return starred([*point.values, *unknown]) if point.kind == "endemic" else {}

    def is_conserved(self) -> bool:
        return bool(attempt(lambda: self._result.dynamics.laws)[0])

    def sizes(self) -> Formulas:
        return open_sizes(self._result)

    def point_rows(self, point: Equilibrium) -> list[Row]:
        star = self.marked(point)
        pairs = ((x, value) for x, value in point.values.items() if x != value and value != 0)
        return [(star.get(x, x), self._shortest(point, x, value).xreplace(star)) for x, value in pairs]

    def _shortest(self, point: Equilibrium, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
        """A state's own equation may give it through earlier states, in far fewer symbols."""
        if (
            point.kind != "endemic"
            or point.free
            or point.forces
            or 0 in point.values.values()
            or len(point.values) > MAX_ROWS
        ):
            return value
        states, parts = list(point.values), collected(self._model.rates[x], [x])
        if parts.keys() != {1, x} or any(part.has(*states[states.index(x) :]) for part in parts.values()):
            return value
        other = sp.factor_terms(parts[1]) / -parts[x]
        is_defined = sign_of(parts[x], self._model.domain) is Sign.NEGATIVE
        return other if is_defined and 2 * length(other) <= length(value) else value

    def point_equation(self, point: Equilibrium) -> tuple[Row, list[Row]]:
        """The equation of its unknown, and the coefficients that this names."""
        star, degree = self.marked(point), len(point.coefficients) - 1
        if not point.coefficients:
            return (sp.S.Zero, sp.S(point.equation).xreplace(star)), []
        names = {named(f"q_{degree - n}"): c for n, c in enumerate(point.coefficients)}
        x = star.get(point.unknown, point.unknown)
        return (sp.S.Zero, Powers(x, *names)), list(names.items())

    def point_names(self, point: Equilibrium) -> list[Row]:
        """The constants, and R0 in terms of them. Starred quantities are printed with the states."""
        if not point.forces:
            return [(name, value) for name, value in point.names.items() if name != R0]
        states = starred(list(point.values)).values()
        rows = [(n, value) for n, value in point.names.items() if n in point.ranges and n not in states]
        return [*rows, (R0, point.r0)] if rows and point.r0 is not None else rows

    def point_conditions(self, point: Equilibrium) -> list[sp.Basic]:
        number = self.part("reproduction")[0] if point.kind == "endemic" else None
        conditions = printed_conditions(
            point, threshold_numbers(number) if number else {}, self._model.domain
        )
        return [condition.xreplace(self.marked(point)) for condition in conditions]

    def exists_above_threshold(self, point: Equilibrium) -> bool:
        """Whether its conditions come down to R0 > 1 where R0 has a meaning, if that is not everywhere."""
        number, given = self.part("reproduction")[0], self.r0_domain()
        if point.kind != "endemic" or point.unknown is not None or not given or not number or number.parts:
            return False
        if (
            number.expression is None
            or sum(map(length, (self._result.r0, *point.existence))) > MAX_CONDITIONS
        ):
            return False
        domain, above = self._model.domain.given(*given), sp.Gt(self._result.r0, 1, evaluate=False)
        return all(prove(c, domain.given(above), 20) for c in point.existence) and prove(
            above, domain.given(*point.existence), 20
        )

    def provisos(self, conditions: Sequence[sp.Basic]) -> list[sp.Basic]:
        """Without those that the model's assumptions settle."""
        domain = self._model.domain
        return [in_two_sides(c) for c in conditions if not (domain.conditions and prove(c, domain, 12))]

    def r0_conditions(self) -> list[sp.Basic]:
        """Those under which the equilibrium of R0 exists."""
        reference = self.part("reference")[0]
        return list(map(in_two_sides, reference.point.existence)) if reference else []

    def r0_domain(self) -> list[sp.Basic]:
        """Also those without which its formula means nothing."""
        return [*self.r0_conditions(), *map(in_two_sides, r0_assumptions(self._result))]

    def gain_rows(self) -> list[Row]:
        gains = self._result.next_generation.new_infections
        return [(named(f"F_{y}"), gain) for y, gain in gains.items() if gain != 0]

    def route_rows(self) -> list[Row]:
        routes = self._result.reproduction.routes
        values = self._result.reproduction.parts or [route.value for route in routes]
        return [(named(f"R_{n}"), value) for n, value in enumerate(values, start=1)]

    def r0_rows(self) -> list[Row]:
        number, parts = self._result.reproduction, self.route_rows()
        if len(parts) < 2:
            return [(R0, self._result.r0 if number.expression is None else number.expression)]
        if len(parts) > MAX_ROWS:
            return parts
        join = sp.Max if number.parts else sp.Add
        return [(R0, join(*(name for name, _ in parts), evaluate=False)), *parts]

    def leading_r0_rows(self, m: Markup) -> list[Row]:
        """For a reader who has seen nothing else: in one formula if that is short, and with its names."""
        r0, point = self._result.r0, self._result.reference.point
        rows = [(R0, m.sheet.inline(r0))] if m.is_short(r0) else self.r0_rows()
        return [*rows, *names_used(dict(self.point_names(point)), [right for _, right in rows]).items()]

    @cached_property
    def chain_rule(self) -> tuple[sp.Matrix, list[Row]]:
        """The Jacobian with the definitions by name, and the longer of their derivatives, named too."""
        self._result.dynamics.refuse("a single Jacobian", "delay")
        model = self._model
        varying = [name for name in model.definitions if model.expand(name).has(*model.states)]
        derivatives: list[Row] = []

        def gradient(formula: sp.Expr) -> sp.Matrix:
            row = jacobian([formula], model.states)
            for name in (name for name in varying if formula.has(name)):
                row += jacobian([formula], [name])[0] * of_definition(name)
            return row

        @cache
        def of_definition(name: sp.Symbol) -> sp.Matrix:
            above, below = sp.fraction(model.definitions[name])
            # The quotient rule is shortest with the quotient itself in it.
            row = sp.Matrix((gradient(above) - name * gradient(below)) / below)
            for j, x in enumerate(model.states):
                if length(row[j]) > 2:
                    derivatives.append((named(f"{name}_{x}"), tidy(row[j], model.domain)))
                    row[j] = derivatives[-1][0]
            return row

        return sp.Matrix.vstack(*map(gradient, model.equations.values())), derivatives

    def kinks(self) -> list[sp.Basic]:
        """Where the Jacobian does not exist."""
        return [compared(g, "==") for g in self._result.dynamics.switches]

    def block_rows(self, block: Block, linear: Linearization) -> tuple[sp.Expr, list[Row], list[sp.Basic]]:
        """Its polynomial, its coefficients unless they are long, and the Routh-Hurwitz conditions."""
        names = _coefficient_names(block)
        polynomial = Powers(named("x"), *names)
        if len(block.states) > MAX_DEGREE:
            return polynomial, [], []
        rows = [(a, self.through_r0(c)) for a, c in zip(names, block.coefficients, strict=True)][1:]
        rows += names_used(linear.steps, [c for _, c in rows]).items()
        is_compact = block.compact is not None and block.compact.core.rows <= 2
        limit = MAX_COEFFICIENTS if is_compact or len(block.states) > 4 else 5 * MAX_COEFFICIENTS
        rows = rows if sum(length(c) for _, c in rows) <= limit else []
        conditions = routh_hurwitz(names) if rows or len(names) <= 5 else ()
        return polynomial, rows, [sp.Gt(c, 0, evaluate=False) for c in conditions]

    def general_conditions(self, block: Block) -> tuple[sp.Expr, list[sp.Basic]]:
        """The polynomial and the Routh-Hurwitz conditions, in names for its coefficients."""
        names = _coefficient_names(block)
        return Powers(named("x"), *names), [compared(c, ">") for c in routh_hurwitz(names)]

    def without_totals(self, linear: Linearization) -> tuple[list[sp.Symbol], sp.Matrix]:
        """The states that the conserved totals eliminate, and the Jacobian of the others."""
        reduced, kept = without_laws(linear.matrix, linear.states, self._result.dynamics.laws)
        return [x for x in linear.states if x not in kept], at_point(reduced, {}, self._model.domain)

    def by_entries(self, rows: Sequence[Row]) -> list[Row]:
        """Entries get another letter, since the Jacobian's own may have been printed in other terms."""
        entries = (left for left, _ in rows if left.name.startswith("J_"))
        names = {entry: named(f"j{entry.name[1:]}") for entry in entries}
        return [(left.xreplace(names), right.xreplace(names)) for left, right in rows]

    def is_generic(self, rows: Sequence[Row]) -> bool:
        """Whether these coefficients are only the usual sums of minors, in names for the entries."""
        return any(left.name.startswith("J_") for left, _ in rows)

    def through_r0(self, formula: sp.Expr) -> sp.Expr:
        with suppress(NotDerived):
            if (
                length(formula) <= MAX_COEFFICIENTS
                and length(power := without_root(self._result.r0)) <= MAX_COEFFICIENTS
            ):
                rest = tidy(formula / (1 - power), self._model.domain)
                return min(formula, rest * (1 - R0 ** (1 if power == self._result.r0 else 2)), key=length)
        return formula

    def linearization(self, point: Equilibrium) -> tuple[Any, str]:
        return attempt(self._result.linearization, point)

    def index_rows(self, indices: Sequence[Index], m: Markup) -> tuple[list[Row], list[sp.Basic]]:
        """Those that are short enough to tell a reader something, and the names of the others."""

        def is_short(formula: sp.Expr) -> bool:
            return length(m.sheet.names(formula)) <= MAX_INDEX and nesting(formula) <= 2

        rows: list[Row] = []
        for index in indices:
            ((name, _, formula),) = index.rows()
            is_plain = is_short(formula) and not self.strain_numbers
            rows += [(name, formula)] if is_plain else self._by_parts(name, index)
        short = [row for row in rows if is_short(row[1])]
        # With the root of a disease-free point written out in it, a formula only looks short.
        short = [
            row for row in short if isinstance(row[1], sp.Number) or not self._result.reference.point.names
        ]
        return short, [row[0] for row in rows if row not in short]

    def _by_parts(self, name: sp.Symbol, index: Index) -> list[Row]:
        """The index of a sum is a weighted mean of those of its terms. A maximum has that of its largest."""
        parts, p = dict(self.route_rows()), index.parameter
        if (
            not 1 < len(parts) <= MAX_ROWS
            or self._result.sensitivity.names
            or self._result.reference.point.names
        ):
            return [(name, index.formula)]
        own = {R: index_of(part, p, self._model.domain) for R, part in parts.items() if part.has(p)}
        if self.strain_numbers:
            return [(named(f"{name}_of_{R}"), formula) for R, formula in own.items()]
        weights: dict[sp.Expr, sp.Expr] = {}
        for R, formula in own.items():
            for term in sp.Add.make_args(formula):
                weights[term] = weights.get(term, sp.S.Zero) + R
        whole = sp.Add(*parts)
        terms = (term if weight == whole else term * weight / R0 for term, weight in weights.items())
        return [(name, sp.Add(*terms))]

    def critical_rows(self, indices: Sequence[Index], m: Markup) -> list[Row]:
        """For shares, such as a coverage: what policy can set."""
        shares = [i for i in indices if i.critical is not None and i.trend != "rises"]
        shares = [i for i in shares if self._model.domain.range(i.parameter).high == 1]
        rows = ((named(f"{i.parameter}_star"), i.critical) for i in shares)
        return [row for row in rows if length(m.sheet.names(row[1])) <= 2 * MAX_INDEX]

    def figures(self) -> Sequence[exhibits.Exhibit]:
        """The model's own; or else, for each scenario that can be simulated, a time series."""
        model = self._model
        shown = model.states if len(model.states) <= 2 * MAX_PANELS else model.infected[:MAX_PANELS]
        return model.exhibits or tuple(
            exhibits.TimeSeries(
                say("The solution in the scenario “{name}”.", name=name),
                name,
                shown,
                len(shown) <= MAX_PANELS,
            )
            for name, scenario in model.scenarios.items()
            if scenario.initial and scenario.until
        )

    def value_steps(self, scenario: str, number: int) -> Steps:
        values = self._model.values(self._model.scenario(scenario))
        caption = say("The parameter values of the scenario “{name}”.", name=scenario)
        table = values_table(self._model, values, f"tab:scenario-{number}", caption, beside_scenario=False)
        return (table_step(table),)

    def bifurcation_diagram(self) -> exhibits.BifurcationDiagram | None:
        """Of a backward bifurcation where there is one, and else of the first scenario."""
        theorem = self.theorem("bifurcation")
        if theorem and theorem.is_moot:
            return None
        if theorem and theorem.example:
            # The endemic branch is not found where a value is a root.
            values = {
                p: value if value.is_Rational else sp.Rational(f"{float(value):.12g}")
                for p, value in theorem.example.items()
                if p in self._model.parameters
            }
            point = self._result.reference.point.state if self.sizes() else {}
            start = {x: Point(theorem.example).number(value) for x, value in point.items()}
            return exhibits.BifurcationDiagram(
                say("The backward bifurcation in the example."), Scenario(values, start)
            )
        if theorem is None or not self._model.scenarios:
            return None
        name = next(iter(self._model.scenarios))
        return exhibits.BifurcationDiagram(say("The equilibria near the scenario “{name}”.", name=name), name)

    def special_case(self, case: exhibits.SpecialCase) -> tuple[Any, str]:
        def derive() -> Any:
            return analyze(special_case(self._model, case.values, case.empty), self._result.budget).endemic

        return attempt(derive)
