"""How each format writes text and mathematics."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symbolic_epi.algebra.forms import length
from symbolic_epi.formats.plain import plain
from symbolic_epi.model import Model
from symbolic_epi.notation.text import latex_text, markdown_text

LINE = 26
MAX_LENGTH = 400
MAX_MATRIX = 12


@dataclass(frozen=True)
class Markup:
    """`kind` is "md", "tex" or "txt"."""

    model: Model
    kind: str

    def text(self, text: object) -> str:
        return {"md": markdown_text, "tex": latex_text}.get(self.kind, str.strip)(str(text))

    def inline(self, formula: sp.Basic) -> str:
        formula = self._named(sp.S(formula))
        if length(formula) > MAX_LENGTH:
            return "(a formula too long to print)"
        if self.kind == "txt":
            return plain(formula)
        tex = self.model.notation(formula)
        # GitHub reads Markdown inside bare dollars, and a bar ends a table cell.
        return f"$`{tex.replace('|', chr(92) + 'vert ')}`$" if self.kind == "md" else f"${tex}$"

    def number(self, value: complex | None) -> str:
        if value is None:
            return "not derived"
        if value.imag:
            return f"{value.real:.5g} {'+' if value.imag > 0 else '-'} {abs(value.imag):.5g}i"
        return f"{value.real:.0f}" if 1e6 <= abs(value) < 1e12 else f"{value.real:.6g}"

    def display(self, rows: Sequence[tuple[sp.Basic | int, sp.Basic]], rate: bool = False) -> str:
        """Equations, one a row; with `rate`, the left sides are differentiated."""
        lines = [
            line for left, right in rows for line in self._lines(sp.S(left), self._named(right, left), rate)
        ]
        if self.kind == "txt" or not lines:
            return "\n".join(lines)
        body = " \\\\\n".join(lines)
        if self.kind == "md":
            return f"```math\n\\begin{{aligned}}\n{body}\n\\end{{aligned}}\n```"
        return f"\\begin{{align*}}\n{body}\n\\end{{align*}}"

    def matrix(self, name: str, matrix: sp.Matrix) -> str:
        """Whole if it fits on a line, and otherwise its non-zero entries."""
        named = matrix.applyfunc(self._named)
        width = sum(1 + max(map(length, column)) for column in named.T.tolist())
        if self.kind != "txt" and width <= LINE and matrix.cols <= 10:
            return self.display([(sp.Symbol(name), sp.ImmutableMatrix(named))])
        if matrix.rows > MAX_MATRIX:
            return f"{name} has {matrix.rows} rows, too many to print; the Python result holds it."
        entries = [(sp.Symbol(f"{name}_{i + 1}_{j + 1}"), e) for (i, j), e in sorted(named.todok().items())]
        return (
            f"The non-zero entries of {name} are\n{self.display(entries)}" if entries else f"{name} is zero."
        )

    def _named(self, formula: sp.Basic, left: object = None) -> sp.Basic:
        """With the model's own definitions in place of what they stand for."""
        names = {self.model.expand(name): name for name in self.model.definitions if name != left}
        return sp.S(formula).xreplace({value: name for value, name in names.items() if not value.is_Atom})

    def _lines(self, left: sp.Basic, right: sp.Basic, rate: bool) -> list[str]:
        too_long = length(right) > MAX_LENGTH
        if self.kind == "txt":
            head = f"d({plain(left)})/dt" if rate else plain(left)
            line = (
                f"{head} = {'(too long to print; the Python result holds it)' if too_long else plain(right)}"
            )
            return textwrap.wrap(
                line, 100, initial_indent=" " * 4, subsequent_indent=" " * 8, break_long_words=False
            )
        head = self.model.notation(left)
        if rate:
            head = rf"\frac{{d{head}}}{{dt}}" if left.is_Symbol else rf"\left({head}\right)'"
        if too_long:
            return [rf"{head} &= \text{{(too long to print; the Python result holds it)}}"]
        first, *others = self._broken(right)
        return [f"{head} &= {first}", *(rf"&\quad {line}" for line in others)]

    def _broken(self, formula: sp.Basic) -> list[str]:
        """Long sums break between terms, and long products between factors."""
        tex = self.model.notation
        if _width(formula) <= LINE or not (formula.is_Add or formula.is_Mul):
            return [tex(formula)]
        if formula.is_Mul:
            longest = max(formula.args, key=_width)
            if not longest.is_Add:
                return [tex(formula)]
            inner, rest = self._broken(longest), formula / longest
            inner[0] = rf"\Bigl[{inner[0]}"
            inner[-1] += r"\Bigr]"
            front = "-" if rest == -1 else tex(rest)
            return (
                [f"{front} {inner[0]}", *inner[1:]]
                if _width(rest) <= 4
                else [front, rf"\times {inner[0]}", *inner[1:]]
            )
        lines: list[str] = []
        used: float = LINE
        for term in sorted(formula.args, key=lambda part: part.could_extract_minus_sign()):
            negative = term.as_coeff_Mul()[0] < 0
            first, *others = self._broken(-term if negative else term)
            first = f"{'-' if negative else '+' if lines else ''} {first}"
            if others or used + _width(term) + 1 > LINE:
                lines, used = [*lines, first, *others], LINE if others else _width(term)
            else:
                lines[-1], used = f"{lines[-1]} {first}", used + _width(term) + 1
        return lines


def _width(formula: sp.Basic) -> float:
    """Roughly, in symbols: a fraction is as wide as its wider half."""
    if formula.is_Add:
        return sum(_width(term) + 0.6 for term in formula.args)
    if formula.is_Mul:
        below = [f for f in formula.args if f.is_Pow and f.exp.is_negative]
        return max(
            sum(map(_width, below)), sum(_width(f) for f in formula.args if f not in below and f != -1)
        )
    return _width(formula.base) if formula.is_Pow else length(formula)
