"""The correction of a result: the printed formula, with only its wrong entries replaced.

A new entry is read back as the manuscript would be, and is offered only if the claim is then proved.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import sympy as sp

from symbolic_epi.algebra.forms import length, tidy
from symbolic_epi.claims import check
from symbolic_epi.claims.parsed_claim import ParsedClaim
from symbolic_epi.claims.verdict import Difference
from symbolic_epi.errors import NotDerived
from symbolic_epi.manuscript.editing import MAX_LENGTH, cells_of, edited, left_of, sign_changes, with_cells
from symbolic_epi.manuscript.finders.results import Result
from symbolic_epi.manuscript.names import R0_NAMES, name_in
from symbolic_epi.manuscript.samples import agree
from symbolic_epi.manuscript.spellings import OwnNotation
from symbolic_epi.methods.scope import substitute_equilibrium
from symbolic_epi.model import Claim
from symbolic_epi.model.values import by_name
from symbolic_epi.notation.abbreviations import Abbreviations
from symbolic_epi.notation.plain import plain
from symbolic_epi.review.corrections.entries import Entry, changes_in, labelled, positions_of, with_entries
from symbolic_epi.review.outcomes import Change
from symbolic_epi.review.settling import Engine, Settled


class Corrector:
    """Its methods raise `NotDerived` where there is no correction to be sure of."""

    def __init__(self, result: Result, outcome: Settled, engine: Engine, uses_slip: bool) -> None:
        reading = outcome.reading
        self.result, self.statement, self.system = result, result.statement, reading.system
        self.claims, self.meaning = reading.question.claims, reading.question.meaning
        self.analysis = engine.analysis(reading.system.model(reading.variant))
        self.verdict = outcome.verdict
        self.parser = reading.system.equations.parser
        self.uses_slip = uses_slip
        """Whether one of its names has a wrong formula, whose meaning will change once that is mended."""
        self.entries = [Entry(n, *pair) for n, c in enumerate(self.claims) for pair in labelled(c)]

    def correction(self) -> tuple[str, tuple[Change, ...]]:
        if any(claim.point for claim in self.claims):
            raise NotDerived("the claim tests the printed point, and no entry of it")
        wrong = dict(self._wrong_entries())
        n, positions = self._side(list(wrong))
        side = self.statement.sides[n]
        cells = cells_of(side)
        right = {entry: self._right(entry, part, cells[positions[entry]]) for entry, part in wrong.items()}
        for k, claim in enumerate(self.claims):
            if not self._holds(claim, {entry.label: tex for entry, tex in right.items() if entry.claim == k}):
                raise NotDerived("the new entries are not proved")
        new = {positions[entry]: tex for entry, tex in right.items()}
        changes = changes_in(side, new, self._write)
        return left_of(self.statement, n) + with_cells(side, new), changes

    def _wrong_entries(self) -> Iterator[tuple[Entry, Difference]]:
        # Of several claims, settling stops at the first that is refuted.
        verdicts = check(self.analysis, self.claims) if len(self.claims) > 1 else [self.verdict]
        for n, verdict in enumerate(verdicts):
            for part in verdict.differences:
                yield from ((e, part) for e in self.entries if e.claim == n and e.label in ("", part.entry))

    def _side(self, wrong: list[Entry]) -> tuple[int, dict[Entry, int]]:
        """Which side prints the entries, and in which of its cells."""
        statement = self.statement
        for n in sorted(range(len(statement.sides)), key=lambda n: statement.starts[n] != self.result.start):
            cells = [self._as_entry(cell) for cell in cells_of(statement.sides[n])]
            positions = positions_of(self.entries, cells)
            if wrong and all(entry in positions for entry in wrong):
                return n, positions
        raise NotDerived("the entries are not printed one by one")

    @cached_property
    def _is_squared(self) -> bool:
        """As in R_0^2 = ..., where the claim is about the root."""
        values = filter(None, map(self.parser.value, self.statement.sides))
        return self.result.of == "R0" and any(plain(sp.sqrt(v)) == self.entries[0].text for v in values)

    def _as_entry(self, cell: str) -> str | None:
        """As the claim would hold it."""
        value = self.parser.value(cell)
        if value is None:
            return None
        return plain(sp.sqrt(value) if self._is_squared else value)

    def _right(self, entry: Entry, part: Difference, cell: str) -> str:
        if cell == self.statement.sides[-1] == "0" and not name_in(self.statement.sides[0]):
            raise NotDerived("the slip is on the other side")
        # The recovered class with the mark 0 would look like the reproduction number.
        misleading = {name for name in self._marked_states if name.name in R0_NAMES}
        known = (self._write.spellings.keys() | self._marked_states.keys()) - misleading
        candidates = dict.fromkeys(self._candidates(entry, part, cell))
        formulas = [formula for formula in candidates if formula.free_symbols <= known]
        for formula in sorted((f for f in formulas if length(f) <= MAX_LENGTH), key=length):
            if self._seems_right(formula, entry, part):
                return edited(cell, formula, self._write)
        raise NotDerived("no short formula is right")

    def _seems_right(self, formula: sp.Expr, entry: Entry, part: Difference) -> bool:
        """Samples are enough to choose, unless the endemic point has no closed form."""
        claim, value = self.claims[entry.claim], self._at_point(self._written_out(formula), entry)
        if claim.of == "equilibrium" and not self._states_in(formula) <= self._printed_states:
            # A relation with other states is true, but is not what the author set out to give.
            return False
        if part.derived is not None and agree(sp.sqrt(value) if self._is_squared else value, part.derived):
            return True
        if claim.at != "endemic" or claim.of != "equilibrium" or not self._states_in(formula):
            return False
        return self._holds(
            replace(claim, printed={entry.label: entry.text}), {entry.label: self._write(formula)}
        )

    def _written_out(self, formula: sp.Expr) -> sp.Expr:
        return self.analysis.model.expand(self.meaning.written_out(formula).xreplace(self._marked_states))

    def _at_point(self, formula: sp.Expr, entry: Entry) -> sp.Expr:
        claim = self.claims[entry.claim]
        place = "reference" if claim.of in ("R0", "F", "V", "next-generation") else claim.at
        if place is None:
            return formula
        return substitute_equilibrium(ParsedClaim(self.analysis, claim).scope(place), formula)

    def _states_in(self, formula: sp.Basic) -> set[sp.Symbol]:
        """Those that stand in it by name, with or without a mark."""
        return formula.xreplace(self._marked_states).free_symbols & set(self.system.states)

    @cached_property
    def _printed_states(self) -> set[sp.Symbol]:
        return self._states_in(sp.Tuple(*self.meaning.values))

    def _candidates(self, entry: Entry, part: Difference, cell: str) -> Iterator[sp.Expr]:
        """Those that keep more of the printed form come first."""
        printed = self.parser.formula(cell).value
        if part.printed is not None and part.derived is not None:
            power = 2 if self._is_squared else 1
            new = part.derived**power
            if not self.uses_slip:
                yield from sign_changes(printed)
                for old in dict.fromkeys((part.printed**power, self._at_point(part.printed, entry) ** power)):
                    yield from self._amended(printed, old, new)
            yield self._named(new)
        claim = self.claims[entry.claim]
        if claim.of == "equilibrium" and claim.at == "endemic":
            yield from map(self._named, self._balances(sp.Symbol(entry.label)))

    def _amended(self, printed: sp.Expr, old: sp.Expr, new: sp.Expr) -> Iterator[sp.Expr]:
        """With the factor or the term that takes its value from `old` to `new`."""
        domain = self.analysis.model.domain
        if tidy(old, domain) != 0:
            yield printed * self._named(tidy(new / old, domain))
            if printed.is_Pow and printed.exp == sp.S.Half:
                yield sp.sqrt(printed.base * self._named(tidy(new**2 / old**2, domain)))
        yield printed + self._named(tidy(new - old, domain))

    def _balances(self, x: sp.Symbol) -> Iterator[sp.Expr]:
        """The state in terms of the others, from each rate that is linear in it."""
        model = self.analysis.model
        for rate in model.rates.values() if x in model.states else ():
            slope = rate.diff(x)
            if slope != 0 and not slope.has(x):
                yield tidy(-rate.xreplace({x: 0}) / slope, model.domain)

    @cached_property
    def _marked_states(self) -> dict[sp.Symbol, sp.Symbol]:
        """Each state under the mark that the printed formula gives its states, as in S^*."""
        marked = self.system.marked
        used = [name for name in by_name(self.meaning.meanings) if name.name in marked]
        own = {x: name for name in used if (x := self.meaning.written_out(name)) in self.system.states}
        for name in list(own.values())[:1]:
            own = {x: sp.Symbol(f"{x}_{marked[name.name].mark}") for x in self.system.states} | own
        return {name: x for x, name in own.items()}

    def _named(self, formula: sp.Expr) -> sp.Expr:
        """With the abbreviations, and the marks on the states, that the printed formula uses."""
        model, names = self.analysis.model, Abbreviations(())
        # A reading that holds the uninfected states at their first values has names of its own for these.
        formula = formula.xreplace({sp.Symbol(f"{x}_at_start"): x for x in self.system.states})
        used = sp.Tuple(*self.meaning.values).free_symbols & model.definitions.keys()
        own = () if self.uses_slip else used | self.meaning.meanings.keys()
        meanings = {name: model.expand(self.meaning.written_out(name)) for name in by_name(own)}
        for name in sorted(meanings, key=lambda name: length(meanings[name])):
            names.add(name, meanings[name])
        return names(formula).xreplace({x: name for name, x in self._marked_states.items()})

    def _holds(self, claim: Claim, right: Mapping[str, str]) -> bool:
        """Whether it is proved with this LaTeX for the entries of these labels."""
        texts = {label: self._as_entry(tex) for label, tex in right.items()}
        if None in texts.values():
            return False
        let = {name.name: x.name for name, x in self._marked_states.items()} | dict(claim.let)
        return check(self.analysis, replace(with_entries(claim, texts), let=let))[0].verdict == "holds"

    @cached_property
    def _write(self) -> OwnNotation:
        sources = (m.source for m in self.meaning.meanings.values() if m.source)
        rows = self.system.equations.rows.values()
        others = sorted({*sources, *self.system.equations.used}, key=lambda statement: statement.start)
        # The name on the left may be a state's letter in another font, as that of the vector V is.
        name, *formulas = self.statement.sides
        texts = [*formulas, *(text for row in rows for text in (row.written, row.rate)), name]
        return OwnNotation([*texts, *(side for other in others for side in other.sides)], self.parser)
