"""The relations under which a step may be meant: a kind of point, a size, a special case or a hypothesis."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symbolic_epi.manuscript.abbreviations import ENDEMIC, FREE
from symbolic_epi.manuscript.conditions import Conditions
from symbolic_epi.manuscript.names import is_total
from symbolic_epi.manuscript.rest import Rest, at_point
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.steps.premises import Premise, Premises
from symbolic_epi.manuscript.steps.unfolding import STAR, ZERO
from symbolic_epi.manuscript.vocabulary import says
from symbolic_epi.model.values import by_name

MAX_HINTS, MAX_JOINED, MAX_STATED, MAX_BOUNDS = 10, 5, 4, 8
LEAD, REACH = 90, 6000


@dataclass(frozen=True)
class Case:
    """Formulas that are zero, and inequalities. One that is not `is_stated` only prevents a refutation."""

    equations: tuple[sp.Expr, ...] = ()
    assuming: tuple[str, ...] = ()
    is_stated: bool = True
    bounds: tuple[sp.Rel, ...] = ()
    point: str | None = None

    def __add__(self, other: "Case") -> "Case":
        return Case(
            tuple(dict.fromkeys(self.equations + other.equations)),
            tuple(dict.fromkeys(self.assuming + other.assuming)),
            self.is_stated and other.is_stated,
            tuple(dict.fromkeys(self.bounds + other.bounds)),
            self.point or other.point,
        )


def joined(cases: Iterable[Case]) -> Case:
    return sum(cases, Case())


def case_of(premise: Premise, is_stated: bool = True) -> Case:
    if premise.sign == "==":
        return Case((premise.gap,), (premise.text,), is_stated)
    return Case((), (premise.text,), is_stated, (premise.relation,))


@dataclass(frozen=True)
class Subject:
    """What is under test: its symbols as `printed` and as `written` out, and those it is `solved` for."""

    printed: frozenset[sp.Symbol]
    written: frozenset[sp.Symbol]
    solved: frozenset[sp.Expr] = frozenset()
    can_rest: bool = True
    """Whether its plain states may be those of an equilibrium, as they are not along a solution."""
    must_rest: bool = False
    is_bound: bool = False
    """Whether a point proves nothing of it, as of S <= K."""
    is_spectral: bool = False
    """Whether it is about the eigenvalues of a Jacobian."""


class Circumstances:
    """Those of one statement, in one system or in none. The statements `discarded` are known to be false."""

    def __init__(
        self,
        statement: Statement,
        premises: Premises,
        system: tuple[Rest, Conditions] | None,
        discarded: Collection[Statement],
    ) -> None:
        self.statement, self.premises, self.discarded = statement, premises, discarded
        self.glossary, self.document = premises.glossary, premises.document
        self.rest = system[0] if system else None
        self.conditions = system[1] if system else None
        self.states = self.glossary.states
        self.sentence = self.glossary.sentence(statement)

    def cases(self, subject: Subject, with_hints: bool) -> Iterator[Case]:
        """The fewest relations first."""
        points = [point for point in self.points(subject) if with_hints or point.is_stated]
        yield from (point for point in points if point.is_stated)
        stated, sizes = self._stated(subject), self._sizes(subject)
        groups = [*sizes, *stated, joined([*sizes[:1], *stated]), joined(stated)]
        for group in dict.fromkeys(g for g in groups if g.equations and (with_hints or g.is_stated)):
            yield from (point + group for point in points)
        if with_hints:
            yield from self._hinted(subject, points, joined(c for c in (*sizes[:1], *stated) if c.is_stated))

    def _hinted(self, subject: Subject, points: list[Case], stated: Case) -> Iterator[Case]:
        yield from (point for point in points if not point.is_stated)
        hints = self._hints(subject)
        zeros = joined(hint for hint in hints if hint.equations[0].is_Symbol)
        for group in (*hints, zeros, *(joined(hints[:n]) for n in range(2, min(len(hints), MAX_JOINED) + 1))):
            yield from (point + base + group for base in dict.fromkeys((Case(), stated)) for point in points)

    # The point.

    @cached_property
    def kind(self) -> str | None:
        return self.glossary.kind(self.statement)

    @cached_property
    def special_case(self) -> str:
        """Words for one, which may stand some sentences before a long calculation."""
        start = self.statement.start
        first = max(
            self.document.section(start).start, min(self._argument.start, start - REACH // 4), start - REACH
        )
        return says("special-case", self.document.text[first:start])

    @cached_property
    def is_about_equilibria(self) -> bool:
        around = self.document.surroundings(self.statement, before=5)
        return any(says(topic, around) for topic in ("equilibrium", "next-generation", "jacobian"))

    def marks(self, subject: Subject) -> list[str]:
        return [m for m in ("", STAR, ZERO) if subject.written & set(at_point(self.states, m).values())]

    def points(self, subject: Subject) -> list[Case]:
        marks, rest = self.marks(subject), self.rest
        found = [] if subject.must_rest else [Case()]
        if rest is None or not rest.system.infected:
            return [Case(), *self._printed_points(subject)]
        base = Case()
        if len(marks) > 1:
            base = Case(tuple(rest.same_sizes(marks, is_conserved=True)))
        if ZERO in marks and self._can_be_disease_free(subject):
            is_initial = self._has_infected(subject, is_zero=True)
            text = "the mark 0 is that of the disease-free equilibrium"
            base += Case(rest.equations(FREE, ZERO), (text,), not is_initial)
            found += [] if subject.must_rest else [base]
        for kind, is_stated in self._kinds(subject):
            text = f"at the {kind} equilibrium"
            if STAR in marks and not subject.must_rest:
                found.append(base + Case(rest.equations(kind, STAR), (text,), is_stated, point=kind))
            if subject.must_rest or ("" in marks and subject.can_rest):
                own = self._at_rest(rest, subject, kind, is_stated)
                found.append(own if kind == FREE else base + own)
        return found if subject.must_rest else found + self._printed_points(subject)

    def _can_be_disease_free(self, subject: Subject) -> bool:
        """S(0) is a first value, and R_0 is the recovered class only beside other states with that mark."""
        marked = {x.name for x in subject.written & set(at_point(self.states, ZERO).values())}
        is_threshold = marked == {"R_0"} or ("R_0" in marked and "R_0" not in self.glossary.marked)
        return not is_threshold and not any("(0)" in side for side in self.statement.sides)

    def _at_rest(self, rest: Rest, subject: Subject, kind: str, is_stated: bool) -> Case:
        """The plain states are those of the point, and so are the marked ones."""
        same = [mark for mark in ((STAR, ZERO) if kind == FREE else (STAR,)) if mark in self.marks(subject)]
        equal = (y - x for mark in same for x, y in at_point(self.states, mark).items())
        is_said = is_stated and (subject.must_rest or (self.is_about_equilibria and not subject.is_bound))
        return Case((*rest.equations(kind, ""), *equal), (f"at the {kind} equilibrium",), is_said, point=kind)

    def _kinds(self, subject: Subject) -> list[tuple[str, bool]]:
        """A point that would erase a printed state is never among them."""
        if self._has_infected(subject, is_zero=False):
            return [(ENDEMIC, True)]
        meant = (subject.is_spectral and self._point_of_jacobian) or self.kind
        order = (FREE, ENDEMIC) if meant == FREE else (ENDEMIC, FREE)
        return [(kind, meant in (kind, None)) for kind in order]

    @cached_property
    def _point_of_jacobian(self) -> str | None:
        """An eigenvalue at one point proves nothing of another, which a label alone may name."""
        assert self.rest is not None
        start, labels, system = self.statement.start, self.glossary.labels, self.rest.system
        passage = range(max(self.document.section(start).start, start - REACH), start)
        stretches = (range(self.sentence.start, start), self.sentence, passage)
        return next(filter(None, (labels.last_named(stretch, system) for stretch in stretches)), None)

    def _has_infected(self, subject: Subject, is_zero: bool) -> bool:
        assert self.rest is not None
        infected, marked = {x.name for x in self.rest.system.infected}, self.glossary.marked
        if is_zero:
            return any(
                s.name in marked and marked[s.name] in ((x, ZERO) for x in infected)
                for s in subject.printed | subject.written
            )
        stems = {marked[s.name].stem if s.name in marked else s.name for s in subject.printed}
        return bool(stems & infected)

    def _printed_points(self, subject: Subject) -> list[Case]:
        """The manuscript's own last formulas for the marked states."""
        own: dict[sp.Symbol, Premise] = {}
        for name in (
            name for name in by_name(subject.printed - subject.solved) if name.name in self.glossary.marked
        ):
            for entry in self.glossary.entries.get(name.name, []):
                if entry.statement.start < self.sentence.stop and entry.statement != self.statement:
                    # A zero from the disease-free point would erase what is under test.
                    given = [
                        p for p in self.premises.of(entry.statement)[:1] if p.right != 0 or self.kind == FREE
                    ]
                    own |= {p.left: p for p in given if p.left == name and not self._is_drawn_from_it(p)}
        return [joined(case_of(p, p.source not in self.discarded) for p in own.values())] if own else []

    # Equations.

    def _in_all_marks(self, formula: sp.Expr, subject: Subject) -> tuple[sp.Expr, ...]:
        marks = dict.fromkeys((*self.marks(subject), *[""] * subject.must_rest))
        return tuple(formula.xreplace(at_point(self.states, mark)) for mark in marks or [""])

    def _sizes(self, subject: Subject) -> list[Case]:
        """What the text says about the sizes of populations, and then what authors often take them to be."""
        if self.rest is None:
            return []
        rest = self.rest
        stated: list[Case] = []
        hints: list[Case] = []
        for total, whole, is_kept in rest.sizes:
            case = Case(self._in_all_marks(whole - total, subject), (f"{total} = {whole}",), is_kept)
            (stated if is_kept else hints).append(case)
        for premise in self.stated_sizes:
            stated.append(Case(self._in_all_marks(premise.gap, subject), (premise.text,)))
        for total in rest.populations:
            hints.append(Case(self._in_all_marks(total - 1, subject), (f"{total} = 1",), False))
            if subject.can_rest:
                hints.append(
                    Case(self._in_all_marks(rest.growth(total), subject), (f"{total} is constant",), False)
                )
        if len(marks := self.marks(subject)) > 1:
            hints.append(Case(tuple(rest.same_sizes(marks, False)), ("the population is constant",), False))
        return [joined(stated), *stated, *hints]

    @cached_property
    def stated_sizes(self) -> list[Premise]:
        """As S + I + R = 1 or S + I + R = N, where N is no mere name for the sum."""
        assert self.rest is not None
        scope, found = self.rest.system.equations.extent.scope, {}
        for statement in self.document.within(range(scope.start, self.sentence.stop)):
            if (
                statement != self.statement
                and len("".join(statement.sides)) < LEAD
                and "+" in "".join(statement.sides)
            ):
                for premise in self.premises.of(statement):
                    size, whole = premise.gap.as_independent(*self.states, as_Add=True)
                    members = set(sp.Add.make_args(whole)), set(sp.Add.make_args(-whole))
                    is_sum = whole.is_Add and any(own <= set(self.states) for own in members)
                    is_size = abs(size) == 1 or {size, -size} & self.glossary.symbols
                    if premise.sign == "==" and is_sum and is_size:
                        found[frozenset(whole.free_symbols)] = premise
        return list(found.values())

    def _stated(self, subject: Subject) -> list[Case]:
        """Special cases that are in force, and values that its own sentence or the last one puts in."""
        found = [case_of(p) for p in self._nearby(subject, 1, "==") if self._is_put_in(p, subject)][
            :MAX_STATED
        ]
        if self.conditions is None or self.rest is None:
            return found
        for group in self.conditions.options(self.statement, set(subject.printed))[:MAX_STATED]:
            own = [c for c in group if c.values and subject.solved.isdisjoint(dict(c.values))]
            equations = tuple(p - value for c in own for p, value in c.values)
            found.append(Case(equations, tuple(c.text for c in own), all(c.is_stated for c in own)))
        is_free = not subject.can_rest and says("disease-free", self.document.words(self.sentence))
        if is_free and not self._has_infected(subject, is_zero=False):
            found.append(Case(self.rest.system.infected, ("there is no infection",)))
        return [case for case in found if case.equations]

    def _is_put_in(self, premise: Premise, subject: Subject) -> bool:
        is_erasing = (
            premise.right == 0 and premise.left in subject.printed and premise.start > self.statement.start
        )
        is_named = premise.left.is_Symbol and premise.left not in subject.solved
        return is_named and not is_erasing and self._is_introduced(premise)

    def _is_introduced(self, premise: Premise) -> bool:
        return bool(says("premise", self.glossary.lead(premise.source)[-LEAD:]))

    def _is_drawn_from_it(self, premise: Premise) -> bool:
        """What the text concludes from the statement must not prove it."""
        between = self.document.text[self.statement.start : premise.start]
        is_next_row = premise.source.start > self.statement.start and not says("defining", between)
        is_solved = is_next_row and premise.left.is_Symbol and premise.left.name in self.glossary.marked
        return bool(says("concluding", between)) or is_solved

    def _nearby(self, subject: Subject, before: int, signs: str) -> list[Premise]:
        return self._relevant(
            self.premises.within(self.document.sentence(self.statement, before)), subject, signs
        )

    def _relevant(self, premises: Iterable[Premise], subject: Subject, signs: str) -> list[Premise]:
        """The nearest first. Equations if `signs` is that of one, and else inequalities."""
        known = subject.written | (
            self.glossary.symbols if self.marks(subject) or subject.must_rest else set()
        )
        absent = {"", STAR, ZERO} - {*self.marks(subject), *[""] * subject.must_rest}
        foreign = {y for mark in absent for y in at_point(self.states, mark).values() if mark != ZERO}
        found = (
            p
            for p in premises
            if (p.sign == "==") == (signs == "==")
            and p.source != self.statement
            and not self._is_drawn_from_it(p)
            and p.source not in self.discarded
            and p.gap.free_symbols & known
            and not self._is_definition(p, subject)
            and not self.glossary.is_of_other_point(p.left, p.source, self.statement)
            and (p.gap.free_symbols.isdisjoint(foreign) or p.left in subject.written)
        )
        return sorted(found, key=lambda p: abs(p.start - self.statement.start))

    def _is_definition(self, premise: Premise, subject: Subject) -> bool:
        name, glossary = premise.left, self.glossary
        if premise.sign != "==" or not name.is_Symbol or premise.right.is_number:
            return False
        return not (
            name in subject.written
            or name in glossary.symbols
            or name.name in glossary.marked
            or is_total(name.name)
        )

    def _hints(self, subject: Subject) -> list[Case]:
        """Any other equation of the section. The values of an example, or of far-off states, are none."""
        start, section = self.statement.start, self.document.section(self.statement.start)
        around = range(max(section.start, start - REACH), min(section.stop, self.sentence.stop + REACH // 6))
        recent = self.document.sentence(self.statement, before=2)
        latest: dict[sp.Expr, Premise] = {}
        for premise in self._relevant(self.premises.within(around), subject, "=="):
            is_local = premise.right.is_number or (not subject.can_rest and premise.gap.has(*self.states))
            is_example = premise.right.is_number and premise.right not in (0, 1)
            if premise.start in recent or not (is_example or (is_local and premise.gap.has(*self.states))):
                latest.setdefault(premise.left, premise)
        return [case_of(premise, False) for premise in latest.values()][:MAX_HINTS]

    # Inequalities.

    def hypotheses(self, subject: Subject, own: Collection[sp.Expr]) -> list[Case]:
        """Those of its sentence, its theorem and the region, the fewest first. `own` are no premises."""
        latest: dict[frozenset[sp.Expr], Premise] = {}
        for premise in self._relevant(self.premises.within(self._argument), subject, "<"):
            is_threshold = _is_threshold(premise)
            is_close = premise.start in self.document.sentence(self.statement, before=1)
            if is_threshold or (is_close and self._is_introduced(premise) and premise.right != 0):
                latest.setdefault(frozenset((premise.gap, -premise.gap)), premise)
        found = [p for key, p in latest.items() if key.isdisjoint(own)][:MAX_BOUNDS]
        region = [p for p in self.region if p.gap not in own and -p.gap not in own]
        groups = (found[:1], region, found, [*found, *region], [*found[:1], *region])
        return list(dict.fromkeys(joined(map(case_of, group)) for group in groups if group))

    def all_bounds(self, subject: Subject) -> Case:
        """Every inequality that the text around it prints, or that a proof may take for granted."""
        start = self.statement.start
        around = range(max(self.document.section(start).start, start - REACH), self.sentence.stop)
        printed = self._relevant(self.premises.within(around), subject, "<")
        found = joined(case_of(p) for p in (*printed, *self.region) if not _is_threshold(p))
        if self.rest is None or not self.rest.system.infected:
            return found
        free, healthy = at_point(self.states, ZERO), [x for x in self.states if x not in self.rest.empty]
        bounds = [sp.Le(x, x.xreplace(free), evaluate=False) for x in (*healthy, *self.rest.populations)]
        text = "no population is larger than at the disease-free equilibrium"
        return found + Case(self.rest.equations(FREE, ZERO), (text,), True, tuple(bounds))

    def thresholds(self, subject: Subject) -> list[Case]:
        """Each side of 1 on which the reproduction number may be."""
        printed = self._relevant(self.premises.within(self._argument), subject, "<")
        found = [p for p in printed if _is_threshold(p)][:1]
        return [case_of(p._replace(sign=sign)) for p in found for sign in "<>"] or [Case()]

    @cached_property
    def _argument(self) -> range:
        """From the last theorem of its section, or else from a few sentences before, up to its end."""
        document, start = self.document, self.statement.start
        section = document.section(start)
        theorems = [n.start for n in document.tree.walk("theorem") if section.start <= n.start <= start]
        return range(
            max(theorems, default=document.sentence(self.statement, before=3).start), self.sentence.stop
        )

    @cached_property
    def region(self) -> list[Premise]:
        """The conditions of the last set that is printed for the system."""
        if self.rest is None:
            return []
        before = range(self.rest.system.equations.extent.scope.start, self.statement.start)
        sets = (self.premises.region(s)[0] for s in reversed(self.document.within(before)))
        return next(filter(None, sets), [])


def _is_threshold(premise: Premise) -> bool:
    sides = (premise.left, premise.right)
    return 1 in sides and any(s.is_Symbol and s.name[0] == "R" for s in sides)
