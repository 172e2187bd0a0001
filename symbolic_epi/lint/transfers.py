"""Transfers that leave one state and reach another with a different rate or sign.

Terms that cancel between the equations are set aside. What remains is mostly births, deaths and shedding, so
a slip is reported only where a gain and a loss look like two halves of one transfer.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import sympy as sp

from symbolic_epi.algebra.terms import terms
from symbolic_epi.lint.misspellings import one_letter_apart
from symbolic_epi.model import Model
from symbolic_epi.notation.phrase import say

# A total of more states stays one symbol: written out, it would make the work quadratic.
MAX_OPENED_TOTAL = 12
Finding = tuple[str, list[sp.Expr]]
"""A message, and the formulas for its gaps. The last is the term at fault."""
Shares = dict[sp.Symbol, sp.Rational]


@dataclass(frozen=True)
class _Term:
    """`number * rate * part` in the equation of `state`; `part` has the states and `rate` the parameters."""

    state: sp.Symbol
    number: sp.Rational
    rate: sp.Expr
    part: sp.Expr

    @property
    def value(self) -> sp.Expr:
        return self.number * self.rate * self.part

    @cached_property
    def is_own(self) -> bool:
        return any(factor.as_base_exp()[0] == self.state for factor in sp.Mul.make_args(self.part))


def mismatched_transfers(model: Model) -> list[tuple[sp.Expr, str]]:
    """Each term at fault, with its message."""
    ledger = _Ledger(model)
    rules = (ledger.signs, ledger.incidences, ledger.excesses, ledger.shares, ledger.rates, ledger.states)
    found: dict[sp.Expr, Finding] = {}
    for rule in rules:
        for part, finding in rule():
            found.setdefault(part, finding)
    names = {model.expand(name): name for name in model.definitions if not model.expand(name).is_Atom}
    return [
        (
            formulas[-1].xreplace(names),
            say(words, **{f"f{n}": f.xreplace(names) for n, f in enumerate(formulas)}),
        )
        for words, formulas in found.values()
    ]


class _Ledger:
    """Each rule yields findings by the part that they concern, so that one slip is reported once."""

    def __init__(self, model: Model) -> None:
        self.model, self.infected = model, set(model.infected)
        self.varying = {*model.states}
        self.varying |= {name for name in model.definitions if not self.varying.isdisjoint(self._uses(name))}
        self.written = _by_monomial(model.equations.items())
        losing = {x for monomial, shares in self.written.items() for x in shares if monomial.has(x)}
        self.counters = set(model.states) - losing - self.infected
        self.open = [t for t in self._opened_terms(lambda shares: not self._cancels(shares)) if t.part != 1]
        self.by_monomial = _grouped(self.open, lambda t: (t.rate, t.part))
        # Terms that have no counterpart at all.
        lone = [group[0] for group in self.by_monomial.values() if len(group) == 1]
        self.gains = [t for t in lone if t.number > 0]
        self.losses = [t for t in lone if t.number < 0 and t.is_own]
        self.times_lost = Counter(t.rate for t in self.losses)

    def _uses(self, name: sp.Symbol) -> set[sp.Symbol]:
        return self.model.expand(name).free_symbols

    def _opened_terms(self, wanted: Callable[[Shares], bool]) -> list[_Term]:
        """With definitions written out, and without crowding, which has the form of a contact."""
        kept = ((x, n * m) for m, shares in self.written.items() if wanted(shares) for x, n in shares.items())
        opened = _by_monomial((x, sp.Mul(*map(self._opened, sp.Mul.make_args(term)))) for x, term in kept)
        found = [t for m, shares in opened.items() if wanted(shares) for t in self._terms(m, shares)]
        crowding = {(t.state, t.rate) for t in found if t.part == t.state**2}
        return [t for t in found if (t.state, t.rate) not in crowding or t.part.is_Symbol]

    def _opened(self, factor: sp.Expr) -> sp.Expr:
        opened = self.model.expand(factor)
        is_total = (
            opened.is_Add and len(opened.args) > MAX_OPENED_TOTAL and all(a.is_Symbol for a in opened.args)
        )
        # A class that is given as the rest of a total is a source of its own.
        is_rest = opened.is_Add and any(-a in self.model.states for a in opened.args)
        return factor if is_total or is_rest else opened

    def _cancels(self, shares: Shares) -> bool:
        """A counter may take what a state loses, or merely count it."""
        counted = [n for x, n in shares.items() if x in self.counters]
        net = sum(shares.values()) - sum(counted)
        return len(shares) > 1 and any(net + n == 0 for n in (0, sum(counted), *counted))

    def _terms(self, monomial: sp.Expr, shares: Shares) -> Iterator[_Term]:
        factors = sp.Mul.make_args(monomial)
        part = [factor for factor in factors if not self.varying.isdisjoint(factor.free_symbols)]
        rate = sp.Mul(*(factor for factor in factors if factor not in part))
        return (_Term(x, number, rate, sp.Mul(*part)) for x, number in shares.items())

    def signs(self) -> Iterator[tuple[sp.Expr, Finding]]:
        """Two states both lose the same term, or both gain it."""
        for group in self.by_monomial.values():
            if len(group) != 2 or group[0].number != group[1].number or not any(t.is_own for t in group):
                continue
            a, b = group
            is_contact = (a.state in self.infected) != (b.state in self.infected) and not a.part.is_Symbol
            # In I' = beta I - gamma I and C' = beta I, the first state has no other inflow.
            owner = a.state if a.is_own else b.state
            is_fed = any(
                n > 0 and m != a.rate * a.part for m, n in terms(self.model.equations[owner]).items()
            )
            if is_contact or (a.number > 0 and is_fed and a.part.is_Symbol):
                words = "{f0} and {f1} both have the term {f2}, but a transfer has opposite signs."
                yield a.part, (words, [a.state, b.state, b.value])

    def incidences(self) -> Iterator[tuple[sp.Expr, Finding]]:
        """The infected states gain more or less than the susceptibles lose."""
        for part, group in _grouped(self.open, lambda t: t.part).items():
            sources = [
                x for x in sp.Mul.make_args(part) if x in self.model.equations and x not in self.infected
            ]
            if len(sources) != 1 or self.infected.isdisjoint(self._uses(part)):
                continue
            if self._is_explained(group, sources[0]):
                continue
            totals = self._totals(part)
            lost = sp.factor_terms(sp.expand(-totals.pop(sources[0], sp.S.Zero)))
            gainers = [
                x for x in totals if x not in self.counters and not totals[x].could_extract_minus_sign()
            ]
            gained = sp.Add(*(totals[x] for x in gainers))
            # In (1 - p) b S I, the susceptibles get their share of the births.
            is_share = (
                any(f.is_Add and -1 in f.args for f in sp.Mul.make_args(lost))
                or lost.could_extract_minus_sign()
            )
            if (
                lost != 0
                and not is_share
                and self.infected.intersection(gainers)
                and not _agree(lost, gained)
            ):
                yield part, _differing(sources[0], lost * part, gainers, gained * part)

    def _is_explained(self, unmatched: list[_Term], source: sp.Symbol) -> bool:
        """A further loss by a contact may be deaths, and a factor exp(-mu tau) is survival."""
        is_doubtful = any(t.state in self.infected or (t.state == source and t.number > 0) for t in unmatched)
        return not is_doubtful or any(t.rate.has(sp.exp) for t in unmatched)

    def _totals(self, part: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """The whole coefficient of the part in each equation that has it."""
        return {
            x: sp.factor_terms(sp.Add(*(t.number * t.rate for t in group)))
            for x, group in _grouped(self._whole.get(part, []), lambda t: t.state).items()
        }

    @cached_property
    def _whole(self) -> dict[sp.Expr, list[_Term]]:
        return _grouped(self._opened_terms(lambda _: True), lambda t: t.part)

    def excesses(self) -> Iterator[tuple[sp.Expr, Finding]]:
        """A term arrives more often than it leaves."""
        for group in self.by_monomial.values():
            losers = [t for t in group if t.number < 0]
            gains = [t for t in group if t.number > 0]
            gains = [t for t in gains if t.state not in self.counters] or gains[:1]
            if len(losers) == 1 and losers[0].is_own and sum(t.number for t in gains) > -losers[0].number:
                (loss,), gained = losers, sp.Add(*(t.value for t in gains))
                yield loss.part, _differing(loss.state, -loss.value, [t.state for t in gains], gained)

    def shares(self) -> Iterator[tuple[sp.Expr, Finding]]:
        """An outflow is split into p and 1 - q, or into p and p."""
        for part, group in _grouped((t for t in self.open if not t.is_own), lambda t: t.part).items():
            if not part.is_Symbol or len(group) > 4:
                continue
            for a, b in combinations(group, 2):
                common = sp.Mul(*(set(sp.Mul.make_args(a.rate)) & set(sp.Mul.make_args(b.rate))))
                if common == 1 or not self._are_odd_shares(a, b):
                    continue
                for loss in (t for t in self._whole[part] if t.is_own and t.number < 0):
                    if loss.rate != a.rate and (
                        loss.rate == common or (a.rate == b.rate and loss.rate in a.rate.args)
                    ):
                        totals = self._totals(part)
                        gained = (totals[a.state] + totals[b.state]) * part
                        yield part, _differing(part, -loss.value, [a.state, b.state], gained)

    def _are_odd_shares(self, a: _Term, b: _Term) -> bool:
        if a.state == b.state or self.counters >= {a.state, b.state}:
            return False
        if a.rate == b.rate:
            return a.number == b.number == 1
        return bool(a.number * b.number < 0)

    def rates(self) -> Iterator[tuple[sp.Expr, Finding]]:
        """I loses gamma I and R gains delta I, where one has no other use, and the other only moves."""
        losses = _grouped((t for t in self.losses if t.part.is_Symbol), lambda t: t.state)
        for gain in self.gains:
            is_borrowed = gain.rate in self._moving_rates and not self.times_lost[gain.rate]
            if gain.is_own or not (self._has_private_rate(gain) or is_borrowed):
                continue
            theirs, own = losses.get(gain.part, []), losses.get(gain.state, [])
            single = self._odd_losses(theirs, gain)
            if single and self._are_one_population(theirs, own) and not self._has_births(gain.state):
                near = [t for t in single if one_letter_apart(t.rate.name, gain.rate.name)]
                loss = (near or single)[0]
                yield gain.part, _differing(loss.state, -loss.value, [gain.state], gain.value)

    def _odd_losses(self, losses: list[_Term], gain: _Term) -> list[_Term]:
        """Those that are likely no deaths, and so may be what arrives as the gain."""
        private = [t for t in losses if self._has_private_rate(t)]
        if private or not self._has_private_rate(gain):
            return private
        return [t for t in losses if t.rate in self._moving_rates and self.times_lost[t.rate] == 1]

    @cached_property
    def _moving_rates(self) -> set[sp.Expr]:
        """The parameters at which one state passes to another."""
        moved = (
            t for t in self._opened_terms(self._cancels) if t.part.is_Symbol and t.is_own and t.number < 0
        )
        return {t.rate for t in moved if t.rate.is_Symbol}

    def _has_private_rate(self, term: _Term) -> bool:
        """Whether its rate is one parameter, which no other equation has."""
        return term.rate.is_Symbol and self._appearances[term.rate] == 1

    def _are_one_population(self, source_losses: list[_Term], target_losses: list[_Term]) -> bool:
        """States of one population share a death rate, or have none; a pathogen decays at its own."""
        deaths = {t.rate for t in source_losses if self.times_lost[t.rate] > 1}
        if not deaths and not target_losses:
            return True
        return any(t.rate in deaths for t in target_losses)

    def _has_births(self, x: sp.Symbol) -> bool:
        return any(t.state == x and t.is_own and t.part.is_Symbol for t in self.gains)

    @cached_property
    def _appearances(self) -> Counter[sp.Symbol]:
        """In how many equations each symbol is."""
        return Counter(symbol for rate in self.model.rates.values() for symbol in rate.free_symbols)

    def states(self) -> Iterator[tuple[sp.Expr, Finding]]:
        """One rate, but on different states: beta S I/N and beta S I, or gamma I and gamma E."""
        gains = _grouped(self.gains, lambda t: t.rate)
        for loss in self.losses:
            found = gains.get(loss.rate, [])
            is_private = any(self._appearances[symbol] == 2 for symbol in loss.rate.free_symbols)
            if is_private and self.times_lost[loss.rate] == len(found) == 1 and found[0].state != loss.state:
                yield loss.part, _differing(loss.state, -loss.value, [found[0].state], found[0].value)


def _agree(lost: sp.Expr, gained: sp.Expr) -> bool:
    """Perhaps up to a ratio of two sizes, as between patches."""
    above, below = (gained / lost).as_numer_denom()
    is_rescaled = above.is_Symbol and below.is_Symbol and not lost.as_numer_denom()[0].has(below)
    return is_rescaled or not terms(lost - gained)


def _differing(source: sp.Expr, lost: sp.Expr, targets: list[sp.Symbol], gained: sp.Expr) -> Finding:
    if len(targets) == 1:
        words = "{f0} loses {f1}, but {f2} gains {f3}."
    elif len(targets) == 2:
        words = "{f0} loses {f1}, but {f2} and {f3} together gain {f4}."
    else:
        words = "{f0} loses {f1}, but {f2} gains {f3}."
        return words, [source, lost, sp.Add(*targets), gained]
    return words, [source, lost, *targets, gained]


def _by_monomial(formulas: Iterable[tuple[sp.Symbol, sp.Expr]]) -> dict[sp.Expr, Shares]:
    table: dict[sp.Expr, Shares] = {}
    for x, formula in formulas:
        for monomial, number in terms(formula).items():
            shares = table.setdefault(monomial, {})
            shares[x] = shares.get(x, 0) + number
    return {monomial: {x: n for x, n in shares.items() if n} for monomial, shares in table.items()}


def _grouped(found: Iterable[_Term], key: Callable[[_Term], Hashable]) -> dict[sp.Expr, list[_Term]]:
    groups: dict[sp.Expr, list[_Term]] = {}
    for term in found:
        groups.setdefault(key(term), []).append(term)
    return groups
