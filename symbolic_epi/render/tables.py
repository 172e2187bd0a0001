"""Results in numbers, as the heads and rows of tables."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from symbolic_epi.algebra.points import Point
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.results import Outcome
from symbolic_epi.errors import NotDerived, SimulationError
from symbolic_epi.model import exhibits
from symbolic_epi.notation.numbers import decimal, range_text
from symbolic_epi.notation.phrase import say, say_again

MAX_COLUMNS, MAX_ROWS = 4, 40
Table = tuple[list[Any], list[list[Any]]]


def attempt(derive: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """A result, or else a sentence that says why there is none."""
    try:
        return derive(*arguments), ""
    except (NotDerived, SimulationError) as error:
        return None, say("Not derived: {why}.", why=say_again(str(error).rstrip(".")))


def abridge(rows: list[list[Any]]) -> list[list[Any]]:
    return rows if len(rows) <= MAX_ROWS else [*rows[: MAX_ROWS // 2], ["…"] * len(rows[0]), *rows[-3:]]


class Tables:
    def __init__(self, result: Analysis) -> None:
        self._result, self._model = result, result.dynamics.model

    def parameter_table(self) -> Table:
        """Columns that would be empty are left out."""
        model, scenarios = self._model, list(self._model.scenarios.items())[:MAX_COLUMNS]
        head = [say("parameter"), say("meaning"), say("range"), *(name for name, _ in scenarios)]
        rows = [
            [
                p,
                f"{about.description} ({about.unit})" if about.unit else about.description,
                range_text(about.range),
                *(_short(scenario.values.get(p.name)) for _, scenario in scenarios),
            ]
            for p, about in model.parameters.items()
        ]
        kept = [n for n in range(len(head)) if n != 1 or any(row[1] for row in rows)]
        return [head[n] for n in kept], abridge([[row[n] for n in kept] for row in rows])

    def values(self, scenario: str) -> dict[sp.Symbol, Any]:
        return {p: _short(value) for p, value in self._model.values(self._model.scenario(scenario)).items()}

    def outcome(self, scenario: str) -> Outcome:
        return self._result.scenario(scenario)

    def outcome_tables(self, scenario: str) -> list[Table]:
        points, tables = self.outcome(scenario).equilibria, []
        for first in range(0, len(points), MAX_COLUMNS):
            some = points[first : first + MAX_COLUMNS]
            rows: list[list[Any]] = [[x, *(p.state.get(x) for p in some)] for x in self._model.states]
            rows = abridge(rows)
            rows.append([say("stability"), *(say_again(p.stability or "not decided") for p in some)])
            count = min(max(len(p.eigenvalues) for p in some), 8)
            rows += [
                [say("eigenvalues") if not n else "", *(_eigenvalue(p.eigenvalues, n) for p in some)]
                for n in range(count)
            ]
            tables.append((["", *(say_again(p.kind) for p in some)], rows))
        return tables

    def sensitivity_table(self) -> Table:
        """Signs for all parameter values, and numbers in the first scenario."""
        found = self.part("sensitivity")[0]
        trends = {index.parameter: index.trend for index in found.indices} if found else {}
        numbers: dict[sp.Symbol, Any] = {}
        if self._model.scenarios:
            from symbolic_epi.render.curves import effects

            plain = self._result.plain
            numbers = attempt(effects, plain, plain.model.scenario())[0] or {}
        words = {"rises": say("rises"), "falls": say("falls"), "either": say("may do either")}
        if (
            found
            and not found.names
            and self._result.r0.has(sp.Max, sp.Min, sp.Abs, sp.Heaviside, sp.Piecewise)
        ):
            words |= {"rises": say("never falls"), "falls": say("never rises")}
        head = [say("parameter")]
        if trends:
            head.append(say("as it grows, R0"))
        if numbers:
            head += [say("index"), say("value for R0 = 1")]
        rows = []
        for p in (p for p in self._model.parameters if p in trends or p in numbers):
            row = [p]
            if trends:
                row.append(words.get(str(trends.get(p)), say("not decided")))
            if effect := numbers.get(p):
                row += [
                    say("none, at a kink") if math.isnan(effect.index) else _rounded(effect.index),
                    say("none found") if effect.critical is None else _rounded(effect.critical),
                ]
            rows.append([*row, "–", "–"][: len(head)])
        return head, rows

    def value(self, formula: sp.Expr, scenario: str, *at: tuple[sp.Symbol, float]) -> float:
        values = self._model.values(self._model.scenario(scenario)) | {x: sp.Rational(str(v)) for x, v in at}
        return Point(values).number(self._model.expand(formula))

    def value_table(self, table: exhibits.ValueTable) -> Table:
        (x, xs), (y, ys) = table.rows, table.columns
        cells = (
            [_rounded(self.value(table.formula, table.scenario, (x, a), (y, b))) for b in ys] for a in xs
        )
        return [x, *({y: float(b)} for b in ys)], [[float(a), *row] for a, row in zip(xs, cells, strict=True)]

    def part(self, name: str) -> tuple[Any, str]:
        return attempt(getattr, self._result, name.lstrip("_"))


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _short(value: sp.Expr | None) -> Any:
    """Exact where that is short."""
    if value is None:
        return ""
    return value if value.is_Rational and len(decimal(value)) <= 10 else float(value)


def _eigenvalue(values: Sequence[complex], n: int) -> Any:
    if n >= len(values):
        return ""
    return values[n] if values[n].imag else _rounded(values[n].real)
