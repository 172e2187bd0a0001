"""LaTeX for results, which is also how a notebook shows them."""

import sympy as sp

from symbolic_epi.notation import Notation

Row = tuple[str | sp.Basic, str, str | sp.Basic]


class Displayed:
    def rows(self) -> list[Row]:
        """Left side, relation and right side of each line. Strings are LaTeX."""
        raise NotImplementedError

    def latex(self) -> str:
        """The result as an `aligned` environment, for use in mathematics mode."""
        lines = (f"{_tex(left)} &{relation} {_tex(right)}" for left, relation, right in self.rows())
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def _tex(side: str | sp.Basic) -> str:
    return side if isinstance(side, str) else Notation()(side)
