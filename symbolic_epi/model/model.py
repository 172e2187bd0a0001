"""The model: equations and all that is declared with them."""

import graphlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_epi.algebra.domain import NONNEGATIVE, Domain, Interval
from symbolic_epi.algebra.sums import closed_form
from symbolic_epi.errors import InputError, NotDerived
from symbolic_epi.model.claim import Claim
from symbolic_epi.model.exhibits import Exhibit
from symbolic_epi.model.parts import Parameter, Scenario
from symbolic_epi.model.values import by_name, exact, name_of, suggestion
from symbolic_epi.notation import Notation

TIME = "t"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Model:
    """A compartment model, declared once.

    `equations` maps each state to its rate of change, and may use the names in `definitions`. Every other
    symbol but the time `t` is a parameter, positive unless `parameters` gives it a range. `legend` describes
    states and definitions; `notes` are remarks on the source, and `exhibits` the figures and tables to show.
    """

    equations: Mapping[sp.Symbol, sp.Expr]
    infected: tuple[sp.Symbol, ...]
    definitions: Mapping[sp.Symbol, sp.Expr]
    new_infections: Mapping[sp.Symbol, sp.Expr]
    parameters: Mapping[sp.Symbol, Parameter]
    assume: tuple[sp.Basic, ...]
    disease_free: Mapping[sp.Symbol, sp.Expr]
    scenarios: Mapping[str, Scenario]
    claims: tuple[Claim, ...]
    legend: Mapping[sp.Symbol, Parameter]
    name: str
    source: str
    notes: tuple[str, ...]
    exhibits: tuple[Exhibit, ...]

    def __init__(
        self,
        equations: Mapping[Any, Any],
        infected: Any,
        *,
        definitions: Mapping[Any, Any] | None = None,
        new_infections: Mapping[Any, Any] | None = None,
        parameters: Mapping[Any, Parameter] | None = None,
        assume: Any = (),
        disease_free: Mapping[Any, Any] | None = None,
        scenarios: Mapping[str, Scenario] | None = None,
        claims: Iterable[Claim] = (),
        legend: Mapping[Any, Parameter] | None = None,
        name: str = "",
        source: str = "",
        notes: Iterable[str] = (),
        exhibits: Iterable[Exhibit] = (),
    ) -> None:
        store = vars(self).update
        store(name=name, source=source, notes=tuple(notes), exhibits=tuple(exhibits))
        store(equations=_formulas(equations, "equations"))
        store(definitions=_formulas(definitions or {}, "definitions"))
        self._check_names()
        assume = (*_several(assume), *self._close_sums())
        store(infected=tuple(dict.fromkeys(self._state(key, "infected") for key in _several(infected))))
        store(new_infections=self._by_state(new_infections or {}, "new_infections"))
        store(disease_free=self._by_state(disease_free or {}, "disease_free"))
        store(assume=tuple(c for c in map(_condition, _several(assume)) if c is not sp.true))
        self._store_descriptions({**(legend or {}), **(parameters or {})})
        self._check_formulas()
        store(scenarios=MappingProxyType(dict(scenarios or {})), claims=_identified(tuple(claims)))
        for label, scenario in self.scenarios.items():
            self._check_scenario(scenario, f"scenarios.{label}")
        for claim in self.claims:
            if claim.scenario is not None and claim.scenario not in self.scenarios:
                remedy = suggestion(claim.scenario, self.scenarios)
                raise InputError(f"unknown scenario {claim.scenario!r}", f"claim {claim.id}", remedy)

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.equations)

    @cached_property
    def symbols(self) -> Mapping[str, sp.Symbol]:
        """States, definitions and parameters by name."""
        return MappingProxyType({s.name: s for s in (*self.states, *self.definitions, *self.parameters)})

    @cached_property
    def time(self) -> sp.Symbol:
        return next((s for s in self._mentioned if s.name == TIME), sp.Symbol(TIME))

    @cached_property
    def rates(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The equations with every definition written out."""
        return MappingProxyType({state: self.expand(rate) for state, rate in self.equations.items()})

    @property
    def is_autonomous(self) -> bool:
        return not any(rate.has(self.time) for rate in self.rates.values())

    @cached_property
    def domain(self) -> Domain:
        """Admissible parameters, non-negative states and non-negative time."""
        ranges = {symbol: parameter.range for symbol, parameter in self.parameters.items()}
        conditions = tuple(self.expand(condition) for condition in self.assume)
        return Domain(ranges, conditions).letting((*self.states, self.time), NONNEGATIVE)

    def expand(self, formula: sp.Basic) -> sp.Basic:
        """The formula with every definition written out."""
        return formula.xreplace(self._written_out)

    def scenario(self, which: str | Scenario | None = None) -> Scenario:
        """A scenario by name, the first one by default, or the given one once it is checked."""
        if isinstance(which, Scenario):
            self._check_scenario(which, "scenario")
            return which
        if not self.scenarios:
            raise InputError(
                "the model has no scenario", remedy="Add one that gives every parameter a value."
            )
        if which is not None and which not in self.scenarios:
            raise InputError(f"unknown scenario {which!r}", remedy=suggestion(which, self.scenarios))
        return self.scenarios[next(iter(self.scenarios)) if which is None else which]

    def values(self, scenario: Scenario) -> dict[sp.Symbol, sp.Expr]:
        """A scenario's parameter values by symbol."""
        return {s: scenario.values[s.name] for s in self.parameters if s.name in scenario.values}

    def replace(self, **changes: Any) -> "Model":
        """A copy with some arguments of the constructor changed."""
        return Model(**{**self._arguments(), **changes})

    def _arguments(self) -> dict[str, Any]:
        values = ((part.name, getattr(self, part.name)) for part in fields(self))
        return {key: dict(value) if isinstance(value, Mapping) else value for key, value in values}

    def __reduce__(self) -> tuple[Any, tuple[()]]:
        return partial(Model, **self._arguments()), ()

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {', '.join(s.name for s in self.states)}>"

    @cached_property
    def notation(self) -> Notation:
        """Gives the LaTeX of a formula in this model's symbols and order."""
        overrides = {s: about.latex for s, about in {**self.parameters, **self.legend}.items()}
        return Notation((*self.parameters, *self.definitions, *self.states), overrides)

    def _repr_latex_(self) -> str:
        tex = self.notation
        rows = [rf"\frac{{d{tex(x)}}}{{dt}} &= {tex(rate)}" for x, rate in self.equations.items()]
        rows += [f"{tex(name)} &= {tex(formula)}" for name, formula in self.definitions.items()]
        return r"$$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$$"

    @cached_property
    def _written_out(self) -> dict[sp.Symbol, sp.Expr]:
        uses = {
            name: by_name(formula.free_symbols & self.definitions.keys())
            for name, formula in self.definitions.items()
        }
        written: dict[sp.Symbol, sp.Expr] = {}
        try:
            for name in graphlib.TopologicalSorter(uses).static_order():
                written[name] = self.definitions[name].xreplace(written)
        except graphlib.CycleError as error:
            circle = " -> ".join(symbol.name for symbol in reversed(error.args[1]))
            remedy = "Write one of them in terms of states and parameters."
            raise InputError(f"circular definitions: {circle}", "definitions", remedy) from None
        return written

    @cached_property
    def _essential(self) -> set[sp.Symbol]:
        """The symbols without which nothing can be computed."""
        formulas = [*self.equations.values(), *self.new_infections.values(), *self.disease_free.values()]
        return set().union(*(self.expand(formula).free_symbols for formula in formulas))

    @cached_property
    def _mentioned(self) -> set[sp.Symbol]:
        formulas = (*self.equations.values(), *self.definitions.values(), *self.assume)
        return self._essential.union(*(formula.free_symbols for formula in formulas))

    def _state(self, key: object, place: str) -> sp.Symbol:
        states = {state.name: state for state in self.states}
        if name_of(key) not in states:
            raise InputError(f"{name_of(key)} is not a state", place, suggestion(name_of(key), states))
        return states[name_of(key)]

    def _by_state(self, table: Mapping[Any, Any], place: str) -> Mapping[sp.Symbol, sp.Expr]:
        return _formulas({self._state(key, place): value for key, value in table.items()}, place)

    def _store_descriptions(self, declared: Mapping[Any, Parameter]) -> None:
        named = {*self.states, *self.definitions}
        known = {symbol.name: symbol for symbol in self._mentioned | named}
        described = {}
        for key, about in declared.items():
            if not isinstance(about, Parameter):
                remedy = 'Give a Parameter, such as Parameter("[0, 1]", "share vaccinated").'
                raise InputError(f"cannot use {about!r}", f"parameters.{name_of(key)}", remedy)
            unused = key if isinstance(key, sp.Symbol) else sp.Symbol(name_of(key))
            described[known.get(name_of(key), unused)] = about
        parameters = {s: about for s, about in described.items() if s not in named and s.name != TIME}
        for symbol in by_name(self._mentioned - named - {self.time}):
            negative = symbol.is_nonpositive
            parameters.setdefault(symbol, Parameter(Interval(-sp.oo, sp.S.Zero)) if negative else Parameter())
        legend = {symbol: about for symbol, about in described.items() if symbol in named}
        vars(self).update(parameters=MappingProxyType(parameters), legend=MappingProxyType(legend))

    def _close_sums(self) -> list[sp.Basic]:
        """Puts each sum in closed form, and returns what its convergence assumes."""
        needs: list[sp.Basic] = []
        for part in ("equations", "definitions"):
            closed = dict(getattr(self, part))
            for name, formula in closed.items():
                try:
                    closed[name], conditions = closed_form(formula)
                except NotDerived as error:
                    raise InputError(str(error), f"{part}.{name}", "Write the sum out.") from None
                # A ratio of exactly 1 in a finite sum is a removable singularity.
                needs += [condition for condition in conditions if not isinstance(condition, sp.Ne)]
            vars(self)[part] = MappingProxyType(closed)
        return list(dict.fromkeys(needs))

    def _check_names(self) -> None:
        if not self.equations:
            raise InputError("the model has no equations", "equations", "Give each state its rate of change.")
        for symbol in (*self.equations, *self.definitions):
            if symbol.name == TIME:
                raise InputError("t is the time", "equations", "Give the state or definition another name.")
            if symbol in self.equations and symbol in self.definitions:
                raise InputError(f"{symbol} is also a state", f"definitions.{symbol}", "Rename one of them.")

    def _check_formulas(self) -> None:
        if not self.infected:
            raise InputError("no state is infected", "infected", "List the states that carry the infection.")
        names = Counter(symbol.name for symbol in self._mentioned | {*self.states, *self.definitions})
        if twins := sorted(name for name, count in names.items() if count > 1):
            remedy = "Create the symbol once, with one set of assumptions, and use it everywhere."
            raise InputError(f"two different symbols are called {twins[0]}", "equations", remedy)
        for state, rate in self.rates.items():
            if rate.has(sp.zoo, sp.nan):
                raise InputError("the formula divides by zero", f"equations.{state}", "Check its divisors.")
        for state in self.new_infections:
            if state not in self.infected:
                remedy = "Add it to `infected`, or remove this entry."
                raise InputError(f"{state} is not an infected state", "new_infections", remedy)
        for state, value in self.disease_free.items():
            if state in self.infected and value != 0:
                raise InputError(f"{state} is infected", "disease_free", "Remove the entry, or set it to 0.")
        for condition in self.assume:
            if self.expand(condition).free_symbols & {*self.states, self.time}:
                raise InputError(f"{condition} is not about parameters alone", "assume", "Remove it.")

    def _check_scenario(self, scenario: Scenario, place: str) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"cannot use {scenario!r}", place, "Give a Scenario(values, initial, until).")
        names = [symbol.name for symbol in self.parameters]
        for name in scenario.values:
            if name not in names:
                raise InputError(f"{name} is not a parameter", place, suggestion(name, names))
        values = self.values(scenario)
        if missing := [s.name for s in self.parameters if s in self._essential and s not in values]:
            raise InputError(f"no value for {', '.join(missing)}", place, "Give every parameter a value.")
        for symbol, value in values.items():
            if value not in (allowed := self.parameters[symbol].range):
                problem = f"{symbol} = {float(value):g} is outside its range {allowed}"
                raise InputError(problem, place, "Change the value, or declare a wider range.")
        for written, condition in zip(self.assume, self.domain.conditions, strict=True):
            if condition.xreplace(values) is sp.false:
                raise InputError(f"the values break the assumption {written}", place, "Change one of them.")
        for name in scenario.initial:
            self._state(name, f"{place}.initial")
        if scenario.initial and (missing := [s.name for s in self.states if s.name not in scenario.initial]):
            problem = f"no initial value for {', '.join(missing)}"
            raise InputError(problem, f"{place}.initial", "Give every state a value.")
        if negative := [name for name, value in scenario.initial.items() if value < 0]:
            raise InputError(
                f"{negative[0]} starts below zero", f"{place}.initial", "States are non-negative."
            )


def _several(items: Any) -> Sequence[Any]:
    return (items,) if isinstance(items, str | sp.Basic | bool) else tuple(items)


def _formulas(table: Mapping[Any, Any], place: str) -> Mapping[sp.Symbol, sp.Expr]:
    if not isinstance(table, Mapping):
        raise InputError(f"cannot use {table!r}", place, "Give a dictionary from symbols to formulas.")
    formulas = {}
    for key, value in table.items():
        symbol, where = _timeless(key) if isinstance(key, sp.Basic) else key, f"{place}.{name_of(key)}"
        if not isinstance(symbol, sp.Symbol):
            raise InputError(f"{key!r} is not a symbol", place, "Use sympy.Symbol for each key.")
        formula = formulas[symbol] = _timeless(exact(value, where))
        if not isinstance(formula, sp.Expr) or formula.has(sp.I):
            raise InputError(f"{value} is not a real formula", where, "Use symbols, and not sympy.I.")
        if unknown := sorted(map(str, formula.atoms(AppliedUndef))):
            raise InputError(f"{unknown[0]} is an unknown function", where, "Write its formula out.")
    return MappingProxyType(formulas)


def _timeless(formula: sp.Basic) -> sp.Basic:
    """S(t) written as S."""
    of_time = [call for call in formula.atoms(AppliedUndef) if list(map(str, call.args)) == [TIME]]
    return formula.xreplace({call: sp.Symbol(call.name) for call in of_time})


def _condition(condition: object) -> sp.Basic:
    if condition is True or condition is sp.true:
        return sp.true
    if not isinstance(condition, sp.Rel | sp.And | sp.Or):
        raise InputError(f"{condition} is no condition that can hold", "assume", "Give one such as p < 1.")
    return exact(condition)


def _identified(claims: tuple[Claim, ...]) -> tuple[Claim, ...]:
    named = tuple(c if c.id else replace(c, id=f"{c.of}-{n}") for n, c in enumerate(claims, start=1))
    for label, count in Counter(claim.id for claim in named).items():
        if count > 1:
            raise InputError("two claims have this id", f"claim {label}", "Give each claim its own id.")
    return named
