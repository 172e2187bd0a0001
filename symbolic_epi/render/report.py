"""The derivation report: one template, written as Markdown, LaTeX or plain text."""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import sympy as sp
from jinja2 import Environment, PackageLoader, StrictUndefined

from symbolic_epi.algebra.calculus import jacobian
from symbolic_epi.algebra.forms import length, tidy
from symbolic_epi.algebra.hurwitz import routh_hurwitz
from symbolic_epi.algebra.points import Point
from symbolic_epi.analysis import Analysis, analyze
from symbolic_epi.analysis.results import R0, Equilibrium
from symbolic_epi.errors import InputError, NotDerived, SimulationError
from symbolic_epi.files import write_text
from symbolic_epi.model import Model
from symbolic_epi.model.exhibits import Exhibit, SpecialCase, TimeSeries
from symbolic_epi.render.markup import Markup

_KINDS = {".md": "md", ".tex": "tex"}


def report(model: Model | Analysis, *paths: str | Path) -> None:
    """Writes the derivation to each path, as `.md` or `.tex`. Figures go into a folder beside it."""
    result = analyze(model) if isinstance(model, Model) else model
    targets = [Path(path) for path in paths]
    for target in targets:
        if target.suffix.lower() not in _KINDS:
            raise InputError("unknown kind of report", str(target), "Use .md or .tex.")
    drawn: dict[Path, str] = {}

    def figure(target: Path, exhibit: Any, number: int) -> str:
        from symbolic_epi.render.figures import draw, save

        name = figure_name(target.stem, number)
        if target.parent / name not in drawn:
            save(draw(result, exhibit), target.parent / name)
        return drawn.setdefault(target.parent / name, name)

    for target in targets:
        kind = _KINDS[target.suffix.lower()]
        write_text(target, render(result, kind, lambda exhibit, n, target=target: figure(target, exhibit, n)))


def figure_name(stem: str, number: int) -> str:
    return f"{re.sub(r'[^A-Za-z0-9-]', '-', stem)}-figures/{number}.png"


def as_text(result: Analysis) -> str:
    return render(result, "txt", None)


def render(result: Analysis, kind: str, figure: Callable[..., str] | None) -> str:
    """`figure(exhibit, number)` draws one and gives its file name; without it, only the derivation."""
    model = result.model
    environment = Environment(
        loader=PackageLoader("symbolic_epi.render"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        comment_start_string="{##",
    )
    environment.globals.update(m=Markup(model, kind), R0=R0, symbol=sp.Symbol)
    text = environment.get_template("report.j2").render(
        kind=kind,
        model=model,
        result=result,
        figure=figure,
        exhibits=_exhibits(model) if figure else (),
        verdicts=_verdicts(result, kind) if figure else (),
        attempt=_attempt,
        part=lambda name: _attempt(getattr, result, name),
        value=lambda formula, scenario, *at: _value(model, formula, scenario, dict(at)),
        special_case=lambda case: _special_case(result, case),
        conditions_of=_conditions_of,
        chain_rule=lambda: _by_chain_rule(model),
    )
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"


def _verdicts(result: Analysis, kind: str) -> list[tuple[Any, list[str]]]:
    from symbolic_epi.claims import check
    from symbolic_epi.render.verdicts import details

    return [(verdict, details(verdict, Markup(result.model, kind))) for verdict in check(result)]


def _attempt(derive: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """A result, or else why there is none."""
    try:
        return derive(*arguments), ""
    except (NotDerived, SimulationError) as error:
        return None, str(error)


def _exhibits(model: Model) -> tuple[Exhibit, ...]:
    """The model's own, or else a time series for each scenario that can be simulated."""
    return model.exhibits or tuple(
        TimeSeries(f"The solution in the scenario {name}.", name, model.states, len(model.states) <= 8)
        for name, scenario in model.scenarios.items()
        if scenario.initial and scenario.until
    )


def _value(model: Model, formula: sp.Expr, scenario: str, at: dict[sp.Symbol, float]) -> float:
    values = model.values(model.scenario(scenario)) | {x: sp.Rational(str(v)) for x, v in at.items()}
    return Point(values).number(model.expand(formula))


def _special_case(result: Analysis, case: SpecialCase) -> list[Equilibrium]:
    model = result.model
    fixed = {symbol: sp.S(value) for symbol, value in case.values.items()} | dict.fromkeys(
        case.empty, sp.S.Zero
    )
    if any(model.rates[x].xreplace(fixed) != 0 for x in case.empty):
        raise NotDerived("the empty states do not stay empty")
    smaller = Model(
        {x: rate.xreplace(fixed) for x, rate in model.equations.items() if x not in case.empty},
        [y for y in model.infected if y not in case.empty],
        definitions={name: formula.xreplace(fixed) for name, formula in model.definitions.items()},
        parameters={p: about for p, about in model.parameters.items() if p not in fixed},
    )
    return list(analyze(smaller, result.budget).endemic.points)


def _by_chain_rule(model: Model) -> tuple[sp.Matrix, list[tuple[sp.Symbol, sp.Expr]]]:
    """The Jacobian with the definitions by name, and the longer of their derivatives, which it names too."""
    varying = [name for name in model.definitions if model.expand(name).has(*model.states)]
    named: list[tuple[sp.Symbol, sp.Expr]] = []

    def gradient(formula: sp.Expr) -> sp.Matrix:
        row = jacobian([formula], model.states)
        for name in (name for name in varying if formula.has(name)):
            row += jacobian([formula], [name])[0] * of_definition(name)
        return row

    @cache
    def of_definition(name: sp.Symbol) -> sp.Matrix:
        row = sp.Matrix(gradient(model.definitions[name]))
        for j, x in enumerate(model.states):
            if length(row[j]) > 2 and f"{name}_{x}" not in model.symbols:
                named.append((sp.Symbol(f"{name}_{x}"), tidy(row[j], model.domain)))
                row[j] = named[-1][0]
        return row

    return sp.Matrix.vstack(*map(gradient, model.equations.values())), named


def _conditions_of(degree: int) -> tuple[sp.Expr, ...]:
    """The Routh-Hurwitz conditions beyond positive coefficients, in the names a_1, a_2, ..."""
    return routh_hurwitz([sp.S.One, *sp.symbols(f"a_1:{degree + 1}")])[degree:]
