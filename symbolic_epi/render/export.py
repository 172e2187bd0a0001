"""Results as LaTeX macros, for a manuscript to input. They need amsmath, amssymb and booktabs."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import sympy as sp

from symbolic_epi.analysis import Analysis, analyze
from symbolic_epi.analysis.results import Equilibria, Equilibrium, names_used
from symbolic_epi.errors import InputError, NotDerived
from symbolic_epi.files import write_text
from symbolic_epi.methods.steps import named
from symbolic_epi.model import Model
from symbolic_epi.model.values import suggestion
from symbolic_epi.notation.numbers import number_latex
from symbolic_epi.notation.sheet import Row
from symbolic_epi.notation.text import latex_text
from symbolic_epi.render.environment import render_template
from symbolic_epi.render.equilibrium_views import CHI
from symbolic_epi.render.kinds import kind_view
from symbolic_epi.render.markup import MAX_ROWS, Markup, entry_rows, matrix_symbol
from symbolic_epi.render.proofs import Proofs
from symbolic_epi.render.report import context, finished
from symbolic_epi.render.tables import Table
from symbolic_epi.render.views import Views

# That of the standard article class, less the room for an equation number.
WIDTH = 315.0
THEOREMS = (
    "threshold",
    "count-above",
    "count-below",
    "endemic-stability",
    "bifurcation",
    "global-disease-free",
    "global-endemic",
    "invasion",
    "extinction",
    "final-size",
)
_DIGITS = dict(enumerate(["Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine"]))


class _Results:
    """Names are the same in all results, and each result explains those that it uses."""

    def __init__(self, result: Analysis, lang: str) -> None:
        self.result, self.view, self.own = result, Views(result), kind_view(result)
        self.m = Markup(result.model, "tex", lang, WIDTH)
        view = self.view
        self.writers: dict[str, Callable[[], str]] = {
            "system": lambda: self._equations(
                [*view.system(), *result.model.definitions.items()], verbatim=True
            ),
            "region": lambda: self._equations(
                [(view.rate_of(t.total), t.rate) for t in result.region.totals]
            ),
            "disease-free": lambda: self._points(Equilibria((result.reference.point,))),
            "new-infections": lambda: self._equations(view.gain_rows()),
            "F": lambda: self._matrix("F", result.next_generation.F),
            "V": lambda: self._matrix("V", result.next_generation.V),
            "next-generation": lambda: self._matrix("K", result.next_generation_matrix),
            "r0": lambda: self._with_warnings(self._equations(self._r0_rows())),
            "r0-formula": lambda: self._with_warnings(result.model.notation(self.m.sheet.inline(result.r0))),
            "r0-warnings": lambda: finished(" ".join(map(self.m, result.warnings)), "tex").strip(),
            "endemic": lambda: self._points(result.endemic),
            "endemic-conditions": self._conditions,
            "reduced-system": self._reduced,
            "backward-condition": self._backward,
            "jacobian": lambda: self._matrix("J", *view.chain_rule),
            "jacobian-disease-free": lambda: self._matrix(
                "J_0", result.linearization(result.reference.point).matrix
            ),
            "characteristic-disease-free": lambda: self._characteristic(result.reference.point),
            "characteristic-endemic": lambda: self._characteristic(self._endemic_point()),
            "invasion": self._invasion,
            "sensitivity": self._sensitivity,
            "critical-values": lambda: self._equations(
                view.critical_rows(result.sensitivity.indices, self.m)
            ),
            "parameter-table": lambda: self.table(view.parameter_table()),
            "sensitivity-table": lambda: self.table(view.sensitivity_table()),
        }
        self.writers |= {key: partial(self._own, rows) for key, rows in self.own.macros().items()}
        for key in THEOREMS:
            self.writers |= {
                f"{part}-{key}": partial(self._theorem, key, part) for part in ("theorem", "proof")
            }
        self.writers["supplement"] = self._supplement

    def __getitem__(self, key: str) -> str:
        self.m.assume_known()
        try:
            return self.writers[key]()
        except NotDerived as error:
            raise NotDerived(f"{key} is not available: {error}") from None

    def _equations(self, rows: list[Row], verbatim: bool = False, chained: bool = False) -> str:
        shown, left_out = self.m.laid_out(rows, verbatim, chained)
        if left_out or not shown:
            raise NotDerived("it is too long to print" if left_out else "there is nothing to print")
        shown += self.m.sheet.explanations(side for row in shown for side in row)
        body = " \\\\\n".join(f"{left} &{right}" for left, right in self.m.sheet.lines(shown))
        return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"

    def _own(self, rows: Callable[[], list[Row]]) -> str:
        return self._equations(rows())

    def _matrix(self, name: str, matrix: sp.Matrix, more: Any = ()) -> str:
        whole = [(matrix_symbol(name), sp.ImmutableMatrix(matrix))]
        return self._equations([*(whole if self.m.is_whole(matrix) else entry_rows(name, matrix)), *more])

    def _with_warnings(self, formula: str) -> str:
        """As comments, which stay with the formula wherever it is pasted."""
        return "".join(f"% Warning: {latex_text(warning)}\n" for warning in self.result.warnings) + formula

    def _r0_rows(self) -> list[Row]:
        return [*self.view.r0_rows(), *self.view.point_names(self.result.reference.point)]

    def _points(self, found: Equilibria) -> str:
        blocks = []
        for point in found.points:
            star = self.view.marked(point)
            rows = [(star.get(x, x), sp.S.Zero) for x, value in point.values.items() if value == 0]
            rows = [*self.view.point_rows(point), *rows, *self.view.incidence_rows(point)]
            rows = [*self.view.new_forces(point), *rows]
            if point.unknown is not None:
                equation, coefficients = self.view.point_equation(point)
                rows += [equation, *coefficients]
            is_chained = point.kind == "endemic" and not point.forces
            blocks.append(self._equations([*rows, *self.view.point_names(point)], chained=is_chained))
        return self._gathered(blocks)

    def _gathered(self, blocks: list[str]) -> str:
        if len(blocks) < 2:
            return blocks[0] if blocks else self._equations([])
        return "\\begin{gathered}\n" + " \\\\[2ex]\n".join(blocks) + "\n\\end{gathered}"

    def _reduced(self) -> str:
        states, equations, constants = self.view.reduced_rows(self.result.reduced_system)
        blocks = [self._equations(equations, verbatim=True)]
        return self._gathered(blocks + [self._equations(rows) for rows in (states, constants) if rows])

    def _backward(self) -> str:
        counts = self.result.endemic_counts
        if not isinstance(counts.backward, sp.Rel):
            raise NotDerived("no condition separates a backward bifurcation from a forward one")
        condition = self.result.model.notation(self.m.sheet.inline(counts.backward))
        names = list(names_used(counts.names, [counts.backward]).items())
        return self._gathered([condition, self._equations(names)] if names else [condition])

    def _endemic_point(self) -> Equilibrium:
        with suppress(NotDerived):
            if len(points := self.result.endemic.points) == 1:
                return points[0]
        return self.result.reduced_system.point

    def _characteristic(self, point: Equilibrium) -> str:
        """That of the largest block."""
        linear = self.result.linearization(point)
        block = max(linear.blocks, key=lambda found: len(found.states), default=None)
        if block is None or not block.coefficients:
            raise NotDerived("it is too long to print")
        polynomial, rows, _ = self.view.block_rows(block, linear)
        if rows:
            return self._equations([(CHI, polynomial), *rows])
        rows, core, names = self.view.compact_rows(block, linear)
        blocks = [self._equations(rows), *([] if core is None else [self._matrix("M", core)])]
        blocks += [self._equations(names[n : n + MAX_ROWS]) for n in range(0, len(names), MAX_ROWS)]
        return self._gathered(blocks)

    def _invasion(self) -> str:
        numbers = [self.result.invasion(absent).expression for _, absent in self.view.sub_models()]
        rows = ((named(f"R_tilde_{n}"), number) for n, number in enumerate(numbers, start=1))
        return self._equations([(name, self.view.at_resident(f)) for name, f in rows if f is not None])

    def _sensitivity(self) -> str:
        rows = self.view.index_rows(self.result.sensitivity.indices, self.m)[0]
        return self._equations([*rows, *self.view.sensitivity_names(self.result.sensitivity, rows)])

    def _conditions(self) -> str:
        points = self.result.endemic.points
        if len(points) != 1 or not points[0].conditions:
            raise NotDerived("there is no single endemic equilibrium with conditions")
        return finished(str(self.m(self.view.point_conditions(points[0]))), "tex").strip()

    def _text(self, **names: Any) -> str:
        return finished(
            render_template("export.j2", self.m, context(self.result, self.m) | names), "tex"
        ).strip()

    def table(self, table: Table) -> str:
        if not table[1]:
            raise NotDerived("there is nothing to print")
        return self._text(part="table", table=table)

    def _theorem(self, key: str, part: str) -> str:
        """An open question is no theorem, and a manuscript must not print it as one."""
        if (theorem := self.view.theorem(key)) is None or theorem.status == "open":
            raise NotDerived("it was not proved")
        return self._text(part=part, theorem=theorem)

    def _supplement(self) -> str:
        """What the proofs set aside, as far as a page can hold it."""
        proofs = Proofs(self.m, has_supplement=True)
        for theorem in filter(None, map(self.view.theorem, THEOREMS)):
            if theorem.status != "open":
                proofs.passages(proofs.steps_of(theorem, ""))
        if not proofs.asides:
            raise NotDerived("no proof sets anything aside")
        return self._text(part="supplement", proofs=proofs)

    def numbers(self, scenario: str) -> Iterator[tuple[str, str]]:
        model, outcome = self.result.model, self.result.scenario(scenario)
        values: dict[str, Any] = {p.name: value for p, value in self.view.values(scenario).items()}
        if outcome.r0 is not None:
            values["R0"] = outcome.r0
        values |= self.own.numbers(scenario)
        seen: Counter[str] = Counter()
        for point in outcome.equilibria:
            seen[point.kind] += 1
            label = f"{point.kind}{seen[point.kind]}" if seen[point.kind] > 1 else point.kind
            values |= {f"{label}.{x.name}": point.state[x] for x in model.states if x in point.state}
            if point.critical_order is not None:
                values[f"{label}.critical-order"] = point.critical_order
            yield f"{label}.stability", self.m.text(self.m.words(point.stability or "not decided"))
        yield from ((key, rf"\ensuremath{{{number_latex(value)}}}") for key, value in values.items())
        yield "table", "\n\n".join(map(self.table, self.view.outcome_tables(scenario)))


def latex(model: Model | Analysis, key: str, *, lang: str = "en") -> str:
    r"""Typesets one result, for pasting into a manuscript.

    Args:
        model: The model, or an analysis of it whose results are then reused.
        key: The result: "system", "r0", "endemic", "parameter-table", "proof-threshold", and so on.
        lang: The language of its words, "en" or "id".

    Returns:
        The LaTeX. Formulas come without the delimiters of mathematics.

    Raises:
        InputError: If the key is unknown.
        NotDerived: If the result was not derived, or the theorem not proved.

    Example:
        >>> from symbolic_epi import latex, load
        >>> print(latex(load("hiv-seropositive"), "r0-formula"))
        \frac{\beta c}{v + \mu}
    """
    results = _Results(analyze(model) if isinstance(model, Model) else model, lang)
    if key not in results.writers:
        raise InputError(f"unknown result {key!r}", remedy=suggestion(key, results.writers))
    return results[key]


def export(model: Model | Analysis, path: str | Path, *, prefix: str | None = None, lang: str = "en") -> None:
    r"""Writes a LaTeX macro for each result. Using one that is not available stops LaTeX with the reason.

    Args:
        model: The model, or an analysis of it whose results are then reused.
        path: A `.tex` file, for a manuscript to input.
        prefix: The letters that start each macro's name. By default they are made from the file's name.
        lang: The language of the words, "en" or "id".

    Raises:
        InputError: If the file is not `.tex`, or LaTeX cannot start a name with the prefix.

    Example:
        >>> import tempfile
        >>> from pathlib import Path
        >>> import sympy as sp
        >>> from symbolic_epi import Model, export
        >>> S, I, beta = sp.symbols("S I beta")
        >>> model = Model({S: 1 - beta * S * I - S, I: beta * S * I - 2 * I}, [I])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     export(model, Path(folder) / "sir.tex")
        ...     macros = (Path(folder) / "sir.tex").read_text(encoding="utf-8")
        >>> r"\newcommand{\sirRzeroFormula}{\frac{\beta}{2}}" in macros
        True
    """
    result = analyze(model) if isinstance(model, Model) else model
    if Path(path).suffix.lower() != ".tex":
        raise InputError("macros are written as LaTeX", str(path), "Use a .tex file.")
    prefix = (_letters(Path(path).stem) or "epi") if prefix is None else prefix
    if not re.fullmatch("(?!end)[A-Za-z]+", prefix):
        remedy = "Give a prefix of letters alone, which does not start with 'end'."
        raise InputError(f"LaTeX cannot start a macro's name with {prefix!r}", "prefix", remedy)
    results = _Results(result, lang)
    lines = ["% Written by `symbolic-epi export`. Needs amsmath, amssymb and booktabs."]
    for key in results.writers:
        try:
            body = results[key]
        except NotDerived as error:
            body = _refusal(latex_text(str(error)))
        lines.append(f"\\newcommand{{\\{prefix}{_letters('-' + key.replace('r0', 'rzero'))}}}{{{body}}}")
    name = rf"{prefix}/\detokenize{{#1/#2}}\endcsname"
    unknown = _refusal(r"no value \detokenize{#2} in the scenario \detokenize{#1}")
    lines.append(rf"\newcommand{{\{prefix}Value}}[2]{{\ifcsname {name}\csname {name}\else{unknown}\fi}}")
    entries = [
        (f"{_key(scenario)}/{_key(key)}", text)
        for scenario in result.model.scenarios
        for key, text in results.numbers(scenario)
    ]
    for key, uses in Counter(key for key, _ in entries).items():
        if uses > 1:
            remedy = "Rename one, in plain letters."
            raise InputError(f"two values would have the key {key}", "scenarios", remedy)
    lines += [
        rf"\expandafter\def\csname {prefix}/\detokenize{{{key}}}\endcsname{{{text}}}" for key, text in entries
    ]
    write_text(path, "%\n".join(lines) + "%\n")


def _refusal(message: str) -> str:
    return rf"\PackageError{{symbolic-epi}}{{{message}}}{{}}"


def _letters(name: str) -> str:
    """A name for TeX, which allows no digits or hyphens in one."""
    first, *words = re.split("[^A-Za-z0-9]+", name)
    joined = first + "".join(word[:1].upper() + word[1:] for word in words)
    return re.sub(r"\d", lambda digit: _DIGITS[int(digit[0])], joined)


def _key(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]", "-", name)
