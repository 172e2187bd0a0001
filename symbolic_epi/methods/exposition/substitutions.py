"""A certificate's change of variables, with the reason for it and the range of each new symbol."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import count, islice, product

import sympy as sp

from symbolic_epi.algebra.coefficient_signs import evident_sign
from symbolic_epi.algebra.domain import NONNEGATIVE, POSITIVE, Domain, Interval
from symbolic_epi.algebra.field import Field
from symbolic_epi.algebra.forms import length
from symbolic_epi.algebra.relations import SIGNS, without_root
from symbolic_epi.analysis.results import R0
from symbolic_epi.errors import NotDerived
from symbolic_epi.methods.exposition.visible import visible_form
from symbolic_epi.methods.steps import Step, Steps, named
from symbolic_epi.notation.phrase import Phrase, say
from symbolic_epi.prover.certificate import Move
from symbolic_epi.prover.changes_of_variables import pivots

MAX_HYPOTHESIS, MAX_R0 = 14, 300
MAX_CHOICES, MAX_TERMS = 40, 60


class NewSymbols:
    """The symbols that one proof brings in. A name keeps its meaning to the end of the proof."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken, self._names = set(taken), dict[Hashable, sp.Symbol]()
        self.renamed: dict[sp.Symbol, sp.Symbol] = {}
        """The name of each new symbol of a certificate, which its lemmas may use too."""

    def name(self, letter: str, meaning: Hashable) -> sp.Symbol:
        if meaning not in self._names:
            name = next(name for n in count(1) if (name := f"{letter}_{n}") not in self._taken)
            self._taken.add(name)
            self._names[meaning] = named(name)
        return self._names[meaning]

    def avoid(self, symbols: Iterable[sp.Symbol]) -> None:
        self._taken |= {x.name for x in symbols if not isinstance(x, sp.Dummy)}

    def gap(self, formula: sp.Expr) -> sp.Symbol:
        return self.name("r", formula)


class Substitution:
    """`hypothesis` writes a condition as the proof states it. R0 - 1 replaces a symbol that measures it."""

    def __init__(
        self,
        move: Move,
        domain: Domain,
        r0: sp.Expr | None,
        is_at_equilibrium: bool,
        hypothesis: Callable[[sp.Basic], sp.Basic],
        new: NewSymbols,
    ) -> None:
        self.domain = Domain({**domain.ranges, **move.ranges})
        self.origins = {x: hypothesis(condition) for x, condition in move.origins.items()}
        self.names: dict[sp.Symbol, sp.Expr] = {x: named(x.name) for x in move.ranges}
        self.facts: list[sp.Basic] = []
        for x, condition in self.origins.items():
            if condition.has(R0) and (meaning := self._in_r0(x, move, R0 if R0 in move.changes else r0)):
                self.names[x] = meaning
                self.facts.append(condition)
        new.avoid(x for condition in domain.conditions for x in condition.free_symbols)
        self._number(move, new)
        self.ranges = {x: interval for x, interval in move.ranges.items() if not self.names[x].has(R0)}
        self.rows = [
            (x, self.renamed(value)) for x, value in move.changes.items() if x != R0 or not self.facts
        ]
        # An inequality, or a mere change of name, brings one new symbol, and an equation brings none.
        has_equations = len(move.changes) > len(move.ranges)
        self.equations = _equations(domain, is_at_equilibrium, hypothesis) if has_equations else []

    def _number(self, move: Move, new: NewSymbols) -> None:
        """Each certificate has new symbols of its own. Those that enter the same formula are the same."""
        waiting = [x for x in move.ranges if x.name[:2] in ("r_", "t_") and not self.names[x].has(R0)]
        for old, value in move.changes.items():
            for x in (x for x in sp.ordered(value.free_symbols) if x in waiting):
                meaning = old, value.xreplace({**self.names, x: named("new")}), move.ranges[x]
                self.names[x] = new.renamed[x] = new.name(x.name[0], meaning)
                waiting.remove(x)

    def _in_r0(self, x: sp.Symbol, move: Move, r0: sp.Expr | None) -> sp.Expr | None:
        if r0 is None or length(r0) > MAX_R0:
            return None
        field, power = Field(self.domain), R0 if without_root(r0) == r0 else R0**2
        with suppress(NotDerived):
            value = field(without_root(r0))
            for old, new in move.changes.items():
                value = value.subs({old: field(new)})
            for formula, meaning in ((1 + x, power - 1), (1 / (1 + x), (1 - power) / power), (x, power)):
                if value == field(formula):
                    return meaning
        return None

    def renamed(self, formula: sp.Expr) -> sp.Expr:
        sums = {1 + x: sp.cancel(1 + meaning) for x, meaning in self.names.items() if meaning.has(R0)}
        roots = {p: sp.exp(p.base.exp * p.exp) for p in formula.atoms(sp.Pow) if isinstance(p.base, sp.exp)}
        return formula.xreplace(roots).xreplace(sums | self.names)

    def _rows_after(self, earlier: list[tuple[sp.Symbol, sp.Expr]]) -> list[tuple[sp.Symbol, sp.Expr]]:
        shared = min(len(earlier), len(self.rows))
        return self.rows[shared:] if self.rows[:shared] == earlier[:shared] else self.rows

    def steps(self, earlier: "Substitution | None") -> Steps:
        """Without what the substitution before it has said."""
        if not (rows := self._rows_after(earlier.rows if earlier else [])):
            return ()
        new = [x for x in self.ranges if any(value.has(self.names[x]) for _, value in rows)]
        equations = self.equations if len(rows) == len(self.rows) or len(rows) > len(new) else []
        reasons = [*equations, *(_brief(self.origins[x]) for x in new if x in self.origins)]
        if self.facts and any(value.has(R0) for _, value in rows):
            reasons.append(say("the formula for R0"))
        if len(rows) == 1 and [getattr(reason, "args", None) for reason in reasons] == [rows[0][::-1]]:
            return (Step(say("We use {equation}.", equation=reasons[0])),)
        steps = [Step(self._words(rows, new, reasons), rows)]
        if new:
            bounds = [bound for x in new for bound in _bounds(self.names[x], self.ranges[x])]
            steps.append(Step(say("where {conditions}.", conditions=bounds)))
        return tuple(steps)

    def _words(
        self, rows: list[tuple[sp.Symbol, sp.Expr]], new: list[sp.Symbol], reasons: list[object]
    ) -> Phrase:
        is_further = len(rows) < len(self.rows)
        if is_further and len(rows) == len(new) == len(reasons) == 1 and new[0] in self.origins:
            words = (
                "After the substitutions above, solving {condition} for {x} gives a bound. So we may write"
            )
            return say(words, condition=reasons[0], x=rows[0][0])
        return _opening(list(dict.fromkeys(reasons)), is_further)


def _opening(reasons: list[object], is_further: bool) -> Phrase:
    if not reasons:
        return say("Without loss of generality, write")
    if is_further:
        return say("In view of {reasons}, we may also write", reasons=reasons)
    return say("In view of {reasons}, we may write", reasons=reasons)


def _equations(
    domain: Domain, is_at_equilibrium: bool, hypothesis: Callable[[sp.Basic], sp.Basic]
) -> list[object]:
    equations = [hypothesis(c) for c in domain.conditions if isinstance(c, sp.Eq)]
    is_long = any(length(equation) > MAX_HYPOTHESIS for equation in equations)
    return [say("the equilibrium equations")] if is_at_equilibrium or is_long else [*equations]


def _gaps(formula: sp.Expr, domain: Domain) -> dict[sp.Symbol, sp.Rel]:
    bounds = [
        c
        for c in domain.conditions
        if isinstance(c, sp.Le | sp.Lt) and c.lhs.free_symbols and (c.rhs != 1 or c.lhs.is_Add)
    ]
    bounds = [
        c
        for c in bounds
        if all(x.is_Symbol for x in sp.Add.make_args(c.lhs)) and formula.has(*c.lhs.free_symbols)
    ]
    gaps = {named("r" if len(bounds) == 1 else f"r_{n}"): c for n, c in enumerate(bounds, start=1)}
    return {} if {r.name for r in gaps} & {x.name for x in formula.free_symbols if x.is_Dummy} else gaps


def by_gaps(sign: sp.Rel, formula: sp.Expr, domain: Domain) -> Steps | None:
    """Through how far each bounded total lies below its bound, if that shows the sign."""
    gaps = _gaps(formula, domain)
    ranges = {r: POSITIVE if c.rel_op == "<" else NONNEGATIVE for r, c in gaps.items()}
    field = Field(Domain({**domain.ranges, **ranges}))
    solutions = [
        [(p.x, p.root) for p in pivots(field(c.rhs - c.lhs - r).numerator) if p.x != r]
        for r, c in gaps.items()
    ]
    forms = []
    for changes in islice(product(*solutions), MAX_CHOICES if gaps else 0):
        value = field(formula)
        with suppress(NotDerived):
            for x, root in changes:
                value = value.subs({x: root})
            if value.size <= MAX_TERMS and evident_sign(value) in SIGNS[sign.rel_op]:
                forms.append(visible_form(value))
    if not forms:
        return None
    form = min(forms, key=length)
    used = {r: c for r, c in gaps.items() if form.has(r)}
    facts = [bound for r in used for bound in _bounds(r, ranges[r])]
    rows = [(sign.lhs, form), *((r, c.rhs - c.lhs) for r, c in used.items())]
    return Step(say("We can write"), rows), Step(so(sign, facts))


def so(sign: sp.Basic, facts: Sequence[sp.Basic]) -> Phrase:
    """The end of a sentence that has displayed the quantity."""
    if facts:
        return say("so {sign}, since {facts}.", sign=sign, facts=list(facts))
    return say("so {sign}.", sign=sign)


def _brief(condition: sp.Basic) -> object:
    return condition if length(condition) <= MAX_HYPOTHESIS else say("the hypotheses")


def _bounds(x: sp.Symbol, interval: Interval) -> list[sp.Rel]:
    bounds = [sp.Rel(x, interval.low, ">=" if interval.low_closed else ">", evaluate=False)]
    if interval.high != sp.oo:
        bounds.append(sp.Rel(x, interval.high, "<=" if interval.high_closed else "<", evaluate=False))
    return bounds
