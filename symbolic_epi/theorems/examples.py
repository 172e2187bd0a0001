"""The values of an example, as a table beside those of the scenario."""

from collections.abc import Mapping
from itertools import islice
from math import ceil
from typing import Any

import sympy as sp

from symbolic_epi.claims.nearby import MOVED, UNMOVED
from symbolic_epi.methods.steps import Step, Steps, Table
from symbolic_epi.model import Model
from symbolic_epi.notation.numbers import decimal
from symbolic_epi.notation.phrase import Phrase, joined, pointer, say

MAX_ROWS, MAX_DIGITS = 6, 12


def values_steps(model: Model, values: Mapping[sp.Symbol, sp.Expr], key: str) -> Steps:
    for name, scenario in islice(model.scenarios.items(), 1):
        if all(scenario.values.get(x.name) == value for x, value in values.items()):
            return (Step(say("Take the values of the scenario “{name}”.", name=name)),)
    table = values_table(model, values, f"tab:values-{key}", say("The parameter values of the example."))
    return table_step(table), *rounding_steps(values)


def table_step(table: Table) -> Step:
    where = pointer(table.label, say("Table {n}", n=""), say("the following table"))
    return Step(say("Take the values of {table}.", table=where), table=table)


def rounding_steps(values: Mapping[sp.Symbol, sp.Expr]) -> Steps:
    if long := [(x, value) for x, value in values.items() if _is_long(value) and not value.is_Float]:
        return (Step(say("The table has rounded values. The exact ones are"), long),)
    return ()


def values_table(
    model: Model, values: Mapping[sp.Symbol, sp.Expr], label: str, caption: str, beside_scenario: bool = True
) -> Table:
    """In as many groups of columns as keep it short."""
    head: list[Any] = [say("symbol"), say("value")]
    rows = [[x, _cell(value)] for x, value in values.items()]
    if beside_scenario and model.scenarios:
        name, scenario = next(iter(model.scenarios.items()))
        usual = [scenario.values.get(x.name) for x in values]
        head.append(say("scenario"))
        rows = [[*row, "" if value is None else _cell(value)] for row, value in zip(rows, usual, strict=True)]
        caption = joined([caption, say("Beside them are those of the scenario “{name}”.", name=name)])
    groups = min(ceil(len(rows) / MAX_ROWS), 6 // len(head)) or 1
    height = ceil(len(rows) / groups)
    rows += [[""] * len(head)] * (groups * height - len(rows))
    return Table(
        label, caption, head * groups, [[c for row in rows[n::height] for c in row] for n in range(height)]
    )


def _is_long(value: sp.Expr) -> bool:
    return not value.is_Rational or len(decimal(value)) > MAX_DIGITS


def _cell(value: sp.Expr) -> Any:
    return float(value) if value.is_number and value.is_real and _is_long(value) else value


def without_moves(reason: str) -> str:
    """A table shows the values, so the sentence that lists those which differ from the scenario's goes."""
    return _without(reason, MOVED)


def without_scenario(reason: str) -> str:
    """An example begins by comparing its values with the scenario's, and need not end with that."""
    return _without(reason, MOVED, UNMOVED)


def _without(reason: str, *templates: str) -> str:
    parts = list(reason.values.values()) if isinstance(reason, Phrase) else []
    kept = [part for part in parts if not (isinstance(part, Phrase) and part.template in templates)]
    return joined(kept) if len(kept) < len(parts) else reason
