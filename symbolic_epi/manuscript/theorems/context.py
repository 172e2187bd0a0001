"""The system that a theorem is about, and why the rest of the manuscript may narrow it."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp

from symbolic_epi.errors import InputError
from symbolic_epi.manuscript.abbreviations import ENDEMIC, FREE, Abbreviations
from symbolic_epi.manuscript.attribution import Candidate
from symbolic_epi.manuscript.conditions import Conditions
from symbolic_epi.manuscript.document import Definition
from symbolic_epi.manuscript.names import R0_NAMES, is_controlled, spelled
from symbolic_epi.manuscript.samples import vanish
from symbolic_epi.manuscript.sentences import REFERENCE, Sentences
from symbolic_epi.manuscript.statements import Statement
from symbolic_epi.manuscript.systems import System
from symbolic_epi.manuscript.theorems.every_delay import says_every_delay
from symbolic_epi.manuscript.theorems.labels import Labels
from symbolic_epi.manuscript.theorems.ranges import Ranges
from symbolic_epi.manuscript.vocabulary import pattern, says

_CITED_SYSTEM = re.compile(r"(?i)(?:system|model|sistem)[\s~(]*\\(?:eq|c|auto)?ref\{([^{}]*)\}")
_PROOF = re.compile(r"(?s)\\begin\{proof\}.*?\\end\{proof\}")


class Context:
    """`thresholds` are the general formulas of the manuscript's reproduction numbers."""

    def __init__(
        self, sentences: Sentences, systems: Sequence[System], thresholds: Mapping[str, list[Definition]]
    ) -> None:
        self.systems, self.thresholds = systems, thresholds
        self.sentences, self.document = sentences, sentences.document
        self.labels = Labels(self.sentences)
        self._ranges: dict[System, Ranges] = {}

    def ranges(self, system: System) -> Ranges:
        if system not in self._ranges:
            self._ranges[system] = Ranges(Conditions(system))
        return self._ranges[system]

    def is_own(self, offset: int) -> bool:
        """Before the first system, only the abstract speaks of it."""
        is_after = any(system.block.stretch.start < offset for system in self.systems)
        return is_after or self.sentences.is_summary(offset)

    def is_in_example(self, statement: Statement) -> bool:
        """Under a heading such as "Simulation", or just after numbers."""
        offset = statement.start
        spans = (*self.sentences.before(offset, 3), self.sentences.at(offset))
        values = (s.sides[-1] for span in spans for s in self.document.within(span))
        has_numbers = any(re.search(r"\d\.\d|0,\d\d", value) for value in values)
        is_headed = says("simulation", " ".join(self.document.headings(offset)[:2]))
        return bool(has_numbers or is_headed) and not self.sentences.is_summary(offset)

    def usual_threshold(self) -> str:
        """What "the reproduction number" is called, as TeX."""
        names = list(self.thresholds)
        return spelled(names[0]) if len(names) == 1 else "R_0"

    def has_one_threshold(self, system: System) -> bool:
        """Whether all other reproduction numbers are parts of R0, as those of single strains are."""
        formulas = (system.equations.parser.value(d.formula) for d in self.thresholds.get("R_0", []))
        parts = {s.name for formula in formulas if formula is not None for s in formula.free_symbols}
        is_made_of = self.thresholds.keys() <= {"R_0", *parts}
        return len(self.thresholds) < 2 or (is_made_of and not any(map(is_controlled, self.thresholds)))

    def system(self, statement: Statement, candidates: list[Candidate], names: list[str]) -> Candidate:
        first = candidates[0]
        if first.is_cited and (len(candidates) == 1 or REFERENCE in self.sentences.words(statement.block)):
            return first
        if self._cites_other_equations(statement):
            raise InputError("it cites equations that were not read as a system")
        is_summary = self.sentences.is_summary(statement.start)
        if first.doubt and not (is_summary and len(self.systems) == 1):
            raise InputError(first.doubt)
        listed = self._summarised(statement) if is_summary else [c.system for c in candidates if c.is_stated]
        fitting = [s for s in listed if s.infected and self._has_formulas(s, statement, names)]
        if len(fitting) > 1:
            return self._of_several(statement, fitting, names)
        return Candidate(fitting[0], True, first.doubt) if fitting else first

    def _summarised(self, statement: Statement) -> list[System]:
        """All that have parameters. "The full model" is the one that has the states of the others."""
        systems = [system for system in self.systems if system.equations.parameters]
        wholes = [s for s in systems if all(set(o.states) < set(s.states) for o in systems if o is not s)]
        return wholes if wholes and self.names_whole(statement) else systems

    def names_whole(self, statement: Statement) -> bool:
        words = self.sentences.words(statement.block)
        return bool(says("whole-model", words)) and not says("part-model", words)

    def _of_several(self, statement: Statement, fitting: list[System], names: list[str]) -> Candidate:
        section = self.document.sections(statement.start)[-2:][0]
        if not self.sentences.is_summary(statement.start) and fitting[0].block.stretch.start in section.span:
            return Candidate(fitting[0], True)
        homes = [system for system in fitting if names and self._is_home(system, names)]
        if len(homes) != 1:
            raise InputError("it does not say which system it is about")
        return Candidate(homes[0], True, "it may be about another system")

    def _cites_other_equations(self, statement: Statement) -> bool:
        keys = _CITED_SYSTEM.findall(self.document.words(statement.block))
        offsets = [note.offset for note in self.document.notes if note.key == "label" and note.value in keys]
        stretches = [system.block.stretch for system in self.systems]
        return any(all(not s.start - 200 < offset < s.stop + 200 for s in stretches) for offset in offsets)

    def _has_formulas(self, system: System, statement: Statement, names: list[str]) -> bool:
        with suppress(InputError):
            found = Abbreviations(system, statement, FREE, self.thresholds).interpretations(
                [spelled(name) for name in names]
            )
            return all(meaning.is_stated for meaning in next(found).meanings.values())
        return False

    def _is_home(self, system: System, names: list[str]) -> bool:
        """Whether the numbers are worked out between this system and the next, and nowhere else."""
        spellings = [own for name in names for own in (R0_NAMES if name in R0_NAMES else (name,))]
        starts = [d.statement.start for name in spellings for d in self.thresholds.get(name, [])]
        return bool(starts) and all(start in system.equations.extent.scope for start in starts)

    def require_printed_model(self, system: System, statement: Statement) -> None:
        """What is true of the printed equations says nothing about a version that only words describe."""
        headings = " ".join(self._headings(system, statement.start))
        before = ". ".join(self._introduction(system, statement))
        if says_every_delay(self.sentences, statement.block):
            if not system.equations.delayed:
                raise InputError(f"it is about every delay, and system {system.number} has none")
            headings = pattern("delay").sub("", headings)
        if system.equations.order is not None:
            headings = pattern("fractional").sub("", headings)
        if words := says("variant", headings) or says("changed-model", before):
            raise InputError(f"it may be about a model whose equations are not printed ('{words}')")

    def doubt(self, system: System, statement: Statement, at: str | None) -> str:
        """Why the theorem may be about less than the printed equations with all their values."""
        if words := self._narrowing_words(system, statement):
            return f"the text before it may narrow it ('{words}')"
        if self._narrows(system, statement):
            return "an assumption before it may narrow it"
        if setting := self._setting_in_force(system, statement):
            return f"it may assume that {setting}"
        if system.equations.delayed and not says_every_delay(self.sentences, statement.block):
            return "it may be meant for short delays only"
        rates = system.equations.rates.values()
        if system.totals.is_closed and vanish(rates, dict.fromkeys(system.infected, sp.S.Zero)):
            return "the disease-free points form a family"
        if at == ENDEMIC and (words := says("further-point", self.sentences.text)):
            return f"the manuscript has further equilibria ('{words}')"
        if re.search(r"\([AHC]_?\{?1\}?\)", self.document.text[: statement.start]):
            return "it may rest on numbered hypotheses"
        return ""

    def _narrowing_words(self, system: System, statement: Statement) -> str:
        for text in self._introduction(system, statement):
            if says("aside", text) and says("counterfactual", text) and not says("supposing", text):
                continue
            if system.equations.order is not None:
                text = pattern("fractional").sub("", text)
            if system.equations.delayed and says_every_delay(self.sentences, statement.block):
                text = pattern("delay").sub("", text)
            if self.names_whole(statement):
                text = pattern("part-model").sub("", text)
            topics = ["special-case", "variant", "supposing", "narrowing"]
            if says("feature", text):
                topics.append("limiting")
            elif says("point-meaning", text):
                topics.remove("special-case")
            if says("new-name", text):
                topics = ["supposing"]
            if words := next(filter(None, (says(topic, text) for topic in topics)), ""):
                return words
        return says("feature", " ".join(self._headings(system, statement.start)))

    def _introduction(self, system: System, statement: Statement) -> list[str]:
        """Its headings, and the prose that opens each section round it, without other theorems and proofs."""
        document, offset = self.document, statement.block.start
        stretches = {document.section(section.start) for section in document.sections(offset)[:-1]}
        first = min(system.block.stretch.stop, document.paragraph(offset).start)
        proofs = [range(*found.span()) for found in _PROOF.finditer(document.text)]
        spans = [
            span
            for span in self.sentences.spans
            if first < span.stop <= offset
            and any(span.stop - 1 in stretch for stretch in (*stretches, document.section(offset)))
            and not any(span.stop - 1 in proof for proof in proofs)
            and self.sentences.theorem_at(span.stop - 1) is None
        ]
        return [*self._headings(system, offset), *map(self.sentences.words, spans)]

    def _headings(self, system: System, offset: int) -> list[str]:
        """Those over the equations too only say what the system is."""
        return [s.title for s in self.document.sections(offset) if system.block.stretch.start not in s.span]

    def _narrows(self, system: System, statement: Statement) -> bool:
        """Whether words such as "from now on" come with an assumption."""
        spans = (s for s in self.sentences.spans if system.block.stretch.stop < s.stop <= statement.start)
        sentences = (text for text in map(self.sentences.words, spans) if says("standing", text))
        texts = (pattern("standing").sub("", text) for text in sentences)
        return any(
            says(topic, text) for text in texts for topic in ("assuming", "special-case", "negation", "zero")
        )

    def _setting_in_force(self, system: System, statement: Statement) -> Statement | None:
        """One that fixes a parameter, near the equations, in the theorem's section, or as an assumption."""
        section = self.document.sections(statement.start)[-2:][0]
        is_summary = self.sentences.is_summary(statement.start)
        for _, value, source in self.ranges(system).conditions.settings:
            if self.sentences.theorem_at(source.start):
                # A summary may repeat a theorem without its hypothesis, while other theorems stand alone.
                if is_summary:
                    return source
                continue
            is_special = value in (0, 1) or not value.is_number
            is_assumed = bool(says("assuming", self.document.lead(source)))
            is_before = source.start < statement.block.start or is_summary
            is_near = system.equations.extent.is_near(source)
            is_local = is_special and (is_near or (is_before and source.start in section.span))
            is_laid_down = is_assumed and is_before and not self.is_in_example(source)
            if (is_local or is_laid_down) and not self._is_aside(source):
                return source
        return None

    def _is_aside(self, statement: Statement) -> bool:
        """As "if p = 0, this is ...", whose sentence also holds its consequence."""
        words = self.sentences.words(self.sentences.at(statement.block.start))
        is_case = says("aside", words) and not says("assuming", words)
        return bool(is_case) and not says("theorem-subject", words) and not words.rstrip().endswith(":")
