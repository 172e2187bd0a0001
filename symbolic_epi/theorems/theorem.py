"""A result about all parameter values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from symbolic_epi.display import ShownAsHtml
from symbolic_epi.methods.proof import Failure, Obligation
from symbolic_epi.methods.steps import Steps
from symbolic_epi.model import Model
from symbolic_epi.notation.text import latex_text


@dataclass(frozen=True)
class Theorem(ShownAsHtml):
    """A statement about all parameter values, and what became of it.

    Attributes:
        key: Which theorem it is, such as "threshold".
        status: "proved"; "example" where the usual statement fails; or "open".
        statement: The sentence.
        steps: The proof as it is printed, or what was tried.
        example: The parameter values of an example.
        method: The name of the method that proved it.
        obligations: All that the proof needed, each sign with its certificate.
        failures: If it is open, the methods that were tried, each with the obligation at which it stopped.
        partial: If it is open, a weaker theorem that is proved: a special case, or the statement near R0 = 1.
        zeros: Of a special case, the parameters that it takes to be 0.
        model: The model that it is about.
        is_moot: Whether the question does not arise, as that of a bifurcation in a single outbreak.
            Reports leave such a theorem out.
    """

    key: str
    status: Literal["proved", "example", "open"]
    statement: str
    steps: Steps = ()
    example: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    method: str = field(default="", compare=False)
    obligations: tuple[Obligation, ...] = field(default=(), compare=False)
    failures: tuple[Failure, ...] = field(default=(), compare=False)
    partial: "Theorem | None" = field(default=None, compare=False)
    zeros: tuple[sp.Symbol, ...] = field(default=(), compare=False)
    model: Model | None = field(default=None, compare=False)
    is_moot: bool = field(default=False, compare=False)

    def latex(self) -> str:
        """The statement, as text. `latex(model, key)` typesets it with its proof."""
        return latex_text(self.statement)

    def __repr__(self) -> str:
        return f"<{self.key}: {self.status}. {self.statement}>"


class Theorems(ShownAsHtml, tuple[Theorem, ...]):
    """A tuple that a notebook shows as a table."""
