"""The Routh-Hurwitz criterion, for polynomials of any degree."""

from collections.abc import Sequence

import sympy as sp

from symbolic_epi.algebra.linear import determinant


def hurwitz_determinant(coefficients: Sequence[sp.Expr], order: int) -> sp.Expr:
    """A leading minor of the Hurwitz matrix of x^n + a_1 x^(n-1) + ... + a_n, given as 1, a_1, ..., a_n."""
    names = [sp.S.One, *sp.symbols(f"a1:{len(coefficients)}", cls=sp.Dummy)]

    def entry(i: int, j: int) -> sp.Expr:
        return names[2 * j - i + 1] if 0 <= 2 * j - i + 1 < len(names) else sp.S.Zero

    minor = determinant(sp.Matrix(order, order, entry))
    return minor.xreplace(dict(zip(names[1:], coefficients[1:], strict=True)))


def routh_hurwitz(coefficients: Sequence[sp.Expr]) -> tuple[sp.Expr, ...]:
    """Formulas that are all positive exactly when every root has a negative real part.

    This is the form of Lienard and Chipart: the coefficients, then the minors of order n-1, n-3, ...
    """
    degree = len(coefficients) - 1
    minors = (hurwitz_determinant(coefficients, order) for order in reversed(range(degree - 1, 1, -2)))
    return (*coefficients[1:], *minors)
