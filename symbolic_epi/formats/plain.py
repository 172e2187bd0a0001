"""Printing plain mathematics that our grammar reads back."""

import sympy as sp
from sympy.printing.str import StrPrinter


class _Printer(StrPrinter):
    def _call(self, name: str, *arguments: sp.Basic) -> str:
        return f"{name}({', '.join(map(self._print, arguments))})"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return symbol.name

    def _print_Abs(self, call: sp.Expr) -> str:
        return self._call("abs", *call.args)

    def _print_Max(self, call: sp.Expr) -> str:
        return self._call("max", *sp.ordered(call.args))

    def _print_Min(self, call: sp.Expr) -> str:
        return self._call("min", *sp.ordered(call.args))

    def _print_Sum(self, total: sp.Sum) -> str:
        *inner, outer = total.limits
        return self._call("sum", sp.Sum(total.function, *inner) if inner else total.function, *outer)

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        return self._call("diff", derivative.expr, *derivative.variables)

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"


def plain(formula: sp.Basic) -> str:
    return _Printer().doprint(formula).replace("**", "^")
