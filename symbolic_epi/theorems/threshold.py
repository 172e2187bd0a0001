"""The threshold theorem, with each of its hypotheses."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symbolic_epi.algebra.forms import Powers
from symbolic_epi.algebra.hurwitz import routh_hurwitz
from symbolic_epi.algebra.linear import blocks
from symbolic_epi.algebra.relations import compared
from symbolic_epi.analysis import Analysis
from symbolic_epi.analysis.derivation import uninfected_block
from symbolic_epi.analysis.results import Hypothesis
from symbolic_epi.claims.cases import has_special_ends
from symbolic_epi.claims.judge import judge_claim
from symbolic_epi.errors import NotDerived
from symbolic_epi.methods.proof import Failure, Obligation
from symbolic_epi.methods.steps import ABOVE, BELOW, SYSTEM, Step, Steps, named, unnamed
from symbolic_epi.methods.threshold import THRESHOLD
from symbolic_epi.model import Claim
from symbolic_epi.notation.phrase import say, say_again
from symbolic_epi.notation.references import cite
from symbolic_epi.theorems.remarks import optional
from symbolic_epi.theorems.theorem import Theorem


def threshold_theorem(result: Analysis) -> Theorem:
    words = (
        "The disease-free equilibrium is locally asymptotically stable if {below}, and unstable if {above}."
    )
    statement = say(words, below=BELOW, above=ABOVE)
    try:
        hypotheses = result.hypotheses
    except NotDerived as error:
        return Theorem(
            "threshold", "open", statement, (Step(say("Not derived: {why}.", why=say_again(str(error)))),)
        )
    steps = _hypothesis_steps(hypotheses)
    if result.dynamics.laws:
        words = (
            "Equilibria are counted, and stability is judged, among solutions with the same conserved totals."
        )
        steps.append(Step(say(words)))
    if result.reference.in_continuum:
        steps.append(
            Step(say("The equilibrium is one of a continuum: R0 only tells whether infection can invade."))
        )
    steps += optional(result, lambda: _stability_steps(result, hypotheses[-1]))
    theorem = Theorem("threshold", "open", statement, tuple(steps))
    if unmet := [Obligation(h.statement, *h.witness[:1]) for h in hypotheses if not h.met]:
        return replace(theorem, failures=(Failure(THRESHOLD.name, unmet[0]),))
    if has_special_ends(result):
        # The general hypotheses say nothing where a formula is undefined.
        for word, when in (("stable", "R0 < 1"), ("unstable", "R0 > 1")):
            verdict = judge_claim(
                result, Claim("stability", word, at="disease-free", when=when), result.budget, False
            )
            if verdict.verdict != "holds":
                return replace(theorem, steps=(Step(verdict.reason),), failures=verdict.failures)
    obligations = tuple(Obligation(h.statement, c.statement, c) for h in hypotheses for c in h.certificates)
    steps.append(Step(say("All hypotheses hold, and the theorem gives the result.")))
    return replace(
        theorem, steps=tuple(steps), status="proved", method=THRESHOLD.name, obligations=obligations
    )


def _hypothesis_steps(hypotheses: Sequence[Hypothesis]) -> list[Step]:
    words = "We verify the hypotheses of Theorem 2 of van den Driessche and Watmough {work}."
    steps = [Step(say(words, work=cite(*THRESHOLD.cites, is_named=True)), cites=THRESHOLD.cites)]
    if on_terms := [h for h in hypotheses if h.met and h.key != "A5"]:
        met = [say("({key}) {statement}", key=h.key, statement=say_again(h.statement)) for h in on_terms]
        signs = unnamed(c for h in on_terms for c in h.certificates if c.statement.rel_op != "==")
        steps.append(Step(say("In {system}, {met}.", system=SYSTEM, met=met), signs=signs))
    for h in (h for h in hypotheses if not h.met):
        about = {"key": h.key, "statement": say_again(h.statement)}
        unproved = say(
            "Hypothesis ({key}) is that {statement}. It is not proved, and needs {needs}.",
            **about,
            needs=h.witness,
        )
        steps.append(
            Step(
                unproved
                if h.met is None
                else say("Hypothesis ({key}) is that {statement}. It fails here.", **about)
            )
        )
    return steps


def _stability_steps(result: Analysis, hypothesis: Hypothesis) -> Steps:
    """(A5), for V and for the uninfected compartments."""
    linear, V, steps = uninfected_block(result), result.next_generation.V, []
    found = {c.statement.lhs: c for c in hypothesis.certificates}
    singles, of_singles = {}, []
    for block in linear.blocks:
        names = [sp.S.One, *(named(f"a_{n}") for n in range(1, len(block.coefficients)))]
        conditions = (found.pop(c.xreplace(linear.names), None) for c in block.routh_hurwitz)
        signs = [(compared(n, ">"), c) for n, c in zip(routh_hurwitz(names, 5), conditions, strict=True) if c]
        if len(block.states) > 1:
            words = (
                "Without infection, the block of {x} in the Jacobian has the characteristic polynomial "
                "{polynomial}, with"
            )
            rows = [(a, c.xreplace(linear.names)) for a, c in zip(names, block.coefficients, strict=True)]
            steps.append(
                Step(say(words, x=block.states, polynomial=Powers(named("x"), *names)), rows[1:], signs)
            )
        else:
            singles[block.states[0]] = block.eigenvalues[0].xreplace(linear.names)
            of_singles += [c for _, c in signs]
    if singles:
        words = (
            "Without infection, the diagonal entries of {x} in the Jacobian give the eigenvalues {values}."
        )
        if len(singles) == 1:
            words = "Without infection, the equation of {x} gives the eigenvalue {values}."
        steps.insert(
            0, Step(say(words, x=list(singles), values=list(singles.values())), signs=unnamed(of_singles))
        )
    if not hypothesis.met:
        return tuple(steps)
    if all(len(block) == 1 for block in blocks(V)):
        words = (
            "For (A5), V is a non-singular M-matrix: in a suitable order it is triangular, with a positive "
            "diagonal and no other positive entry."
        )
    else:
        words = (
            "For (A5), V is a non-singular M-matrix: it has no positive entry off its diagonal, and its "
            "diagonal blocks have positive leading principal minors."
        )
    if steps:
        steps.append(Step(say("So the equilibrium is stable in the absence of infection.")))
    return Step(say(words), signs=unnamed(found.values())), *steps
