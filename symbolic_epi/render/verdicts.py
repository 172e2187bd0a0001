"""Verdicts in the terminal."""

from collections import Counter
from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from symbolic_epi.algebra.forms import length
from symbolic_epi.claims.verdict import BEST_TO_WORST, Verdict
from symbolic_epi.render.markup import Markup

_STYLES = {"holds": "green", "close": "yellow", "undecided": "cyan", "refuted": "bold red"}
MAX_DIFFERENCES = 4
MAX_INLINE = 40


def details(verdict: Verdict, markup: Markup) -> list[str]:
    """The lines under a claim that does not hold."""
    lines = [markup.text(verdict.reason)]
    if verdict.counterexample and verdict.claim.scenario is None:
        values = (
            f"{markup.inline(x)} = {markup.inline(value)}" for x, value in verdict.counterexample.items()
        )
        lines.append(f"Values: {', '.join(values)}.")
    for part in verdict.differences[:MAX_DIFFERENCES]:
        printed, derived = (
            markup.text(value)
            if formula is None
            or formula.is_Integer
            or (markup.kind == "tex" and length(formula) > MAX_INLINE)
            else f"{markup.inline(formula)} = {value}"
            for formula, value in ((part.printed, part.printed_value), (part.derived, part.derived_value))
        )
        lines.append(f"{markup.text(part.entry)}: printed {printed}; derived {derived}.")
    if more := verdict.differences[MAX_DIFFERENCES:]:
        lines.append(markup.text(f"Also at fault: {', '.join(part.entry for part in more)}."))
    return lines + [markup.text(f"Likely slip: {verdict.hint}")] * bool(verdict.hint)


def print_verdicts(verdicts: Sequence[Verdict], markup: Markup) -> None:
    console = Console(highlight=False)
    table = Table("claim", "kind", "where", "verdict", box=None, pad_edge=False)
    for v in verdicts:
        table.add_row(Text(v.id), Text(v.claim.of), Text(v.claim.where), Text(v.verdict, _STYLES[v.verdict]))
    console.print(table)
    for v in (v for v in verdicts if v.verdict != "holds"):
        console.print(Text.assemble("\n", (v.id, "bold"), ": ", (v.verdict, _STYLES[v.verdict])))
        for line in details(v, markup):
            console.print(Padding(Text(line), (0, 0, 0, 2), expand=False))
    counts = Counter(v.verdict for v in verdicts)
    console.print("\n" + ", ".join(f"{status}: {counts[status]}" for status in BEST_TO_WORST))
