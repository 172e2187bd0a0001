"""A LaTeX printer that keeps a model's order of symbols and avoids a leading minus."""

from collections import Counter
from collections.abc import Iterable, Mapping

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symbolic_epi.notation.names import checked_latex, name_latex, word_latex


class Notation(LatexPrinter):
    """Factors and terms follow the order of `symbols`; `overrides` is users' LaTeX for some of them."""

    def __init__(
        self, symbols: Iterable[sp.Symbol] = (), overrides: Mapping[sp.Symbol, str] | None = None
    ) -> None:
        super().__init__({"mat_delim": "", "mat_str": "pmatrix", "ln_notation": True})
        self._ranks = {symbol: rank for rank, symbol in enumerate(dict.fromkeys(symbols))}
        chosen = {s: checked_latex(tex, s.name) for s, tex in (overrides or {}).items() if tex}
        names = {symbol: name_latex(symbol.name) for symbol in self._ranks} | chosen
        # beta1 and beta_1 are two symbols, and must not look like one.
        uses = Counter(map(_look, names.values()))
        self._names = {s: tex if uses[_look(tex)] == 1 else word_latex(s.name) for s, tex in names.items()}

    def __call__(self, formula: sp.Basic) -> str:
        return self._print(formula)

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return self._names.get(symbol) or name_latex(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Add(self, total: sp.Expr, order: str | None = None) -> str:
        terms = sorted(total.args, key=lambda term: (_is_subtracted(term), self._place(term)))
        signed = (f"- {self._product(t)}" if _is_subtracted(t) else f"+ {self._product(t)}" for t in terms)
        return " ".join(signed).removeprefix("+ ")

    def _print_Mul(self, product: sp.Expr) -> str:
        if not _is_subtracted(product):
            return self._product(product)
        factors = list(product.args)
        for n, factor in enumerate(factors):
            if factor.is_Add and any(map(_is_subtracted, factor.args)):
                factors[n] = -factor
                return self._product(sp.Mul(*factors, evaluate=False))
        return f"-{self._product(product)}"

    def _product(self, term: sp.Expr) -> str:
        """A term without the sign of its coefficient."""
        coefficient, rest = term.as_coeff_Mul()
        size = abs(coefficient)
        above, below = ([sp.Integer(size.p)], [sp.Integer(size.q)]) if size.is_Rational else ([size], [])
        for factor in sp.Mul.make_args(rest):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        above, below = ([f for f in side if f is not sp.S.One] for side in (above, below))
        if below:
            return rf"\frac{{{self._factors(above, alone=True)}}}{{{self._factors(below, alone=True)}}}"
        return self._factors(above, alone=False)

    def _factors(self, factors: list[sp.Expr], alone: bool) -> str:
        if alone and len(factors) == 1:
            return self._print(factors[0])
        tex = ""
        for factor in sorted(factors, key=lambda f: (not f.is_Number, f.is_Function, self._last(f))):
            bracketed = factor.is_Add or isinstance(factor, sp.Sum | sp.Piecewise | sp.Mod)
            part = rf"\left({self._print(factor)}\right)" if bracketed else self._print(factor)
            if tex:
                words = any(side.startswith((r"\mathrm", r"\text")) for side in (tex.split()[-1], part))
                tex += r" \cdot " if part[0].isdigit() else r" \, " if words else " "
            tex += part
        return tex or "1"

    def _place(self, formula: sp.Expr) -> tuple[list[tuple[int, str]], tuple[object, ...]]:
        ranks = sorted((self._ranks.get(s, len(self._ranks)), s.name) for s in formula.free_symbols)
        return ranks, sp.default_sort_key(formula)

    def _last(self, factor: sp.Expr) -> tuple[object, ...]:
        """A bracket goes where its last symbol would: (mu + gamma) I, but beta (S + V)."""
        ranks, tie = self._place(factor)
        return ranks[::-1], tie


def _is_subtracted(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def _look(tex: str) -> str:
    return tex.translate(str.maketrans("", "", "{} "))
