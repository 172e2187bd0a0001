"""Local stability of endemic points, by the sublinearity argument of Hethcote and Thieme.

Suppose that the Jacobian has an eigenvalue x with Re x >= 0, and let z be its vector of relative changes. Let
m be the largest |z_y| among the states y on which a force of infection depends. The elasticities of each
force add up to at most 1 in size, so no force changes by more than m. With the forces held still each
population is a stable linear system A. So z = 0 if m = 0, and else z_y = T_y(x) f, where f is a mean of the
changes of the forces on its population, and T_y has no pole with Re x >= 0 and vanishes at infinity. If |T_y|
< 1 on the imaginary axis, then it is so on the right half-plane by the maximum principle, and m < m.

Each T_y belongs to one population, so the work does not grow with the number of groups or hosts.
"""

import sympy as sp

from symbolic_epi.algebra.coefficient_signs import Sign
from symbolic_epi.algebra.field import is_zero, sign_of
from symbolic_epi.algebra.forms import Powers, tidy
from symbolic_epi.algebra.linear import components
from symbolic_epi.algebra.relations import compared
from symbolic_epi.analysis.results import Formulas
from symbolic_epi.methods.goals import Stable
from symbolic_epi.methods.lemmas.lumped_signs import OMEGA, LumpedMatrix, X, on_imaginary_axis
from symbolic_epi.methods.lemmas.relative_jacobian import (
    RelativeJacobian,
    relative_jacobian,
    require_negative_entries,
)
from symbolic_epi.methods.proof import Method, ProofBuilder
from symbolic_epi.methods.scope import Scope
from symbolic_epi.methods.steps import Step, named, starred
from symbolic_epi.notation.phrase import say
from symbolic_epi.notation.references import cite

Table = dict[sp.Symbol, Formulas]


def by_sublinearity(goal: Stable, scope: Scope, proof: ProofBuilder) -> None:
    linear = relative_jacobian(scope, proof)
    proof.write(
        Step(
            say(
                "The proof uses the sublinearity argument of Hethcote and Thieme {work}.",
                work=cite("hethcote1985", is_named=True),
            )
        )
    )
    for block in require_negative_entries(linear, proof):
        _require_stable(linear, block, proof)


def _require_stable(linear: RelativeJacobian, block: list[sp.Symbol], proof: ProofBuilder) -> None:
    slopes = {f: {y: e for y, e in row.items() if y in block} for f, row in linear.elasticities.items()}
    held, pushes = _split(linear, block, {force for force, row in slopes.items() if row})
    forces = list(dict.fromkeys(force for row in pushes.values() for force in row))
    for force in forces:
        _require_sublinear(slopes[force], linear, proof)
    carriers = [y for y in block if any(y in slopes[force] for force in forces)]
    opening = say(
        "Suppose that the block of {block} in the Jacobian has an eigenvalue {x} whose real part is not "
        "negative. Divide each entry of its eigenvector by the equilibrium value of its compartment, and let "
        "{m} be the largest modulus of these relative changes for {carriers}. For each factor through "
        "which infection acts ({forces}), the absolute values of its elasticities within this block add up "
        "to at most 1, so its relative change is at most {m} in modulus.",
        x=X,
        block=block,
        m=named("m"),
        carriers=carriers,
        forces=forces,
    )
    proof.write(Step(opening))
    links = {x: [y for y in block if y in held[x] or x in held[y]] for x in block}
    for population in components(links):
        push = _single_push(linear, population, pushes, proof)
        matrix = sp.Matrix([[*(held[x].get(y, 0) for y in population), push[x]] for x in population])
        _require_contraction(linear, population, matrix, carriers, proof)
    ending = say(
        "So each such ratio has a modulus below 1 on the imaginary axis, and by the maximum principle on the "
        "whole right half-plane. If {m} is positive, this gives {absurd}. If it is 0, the whole eigenvector "
        "vanishes. Both are impossible, so all eigenvalues of the block have negative real parts.",
        m=named("m"),
        absurd=sp.Lt(named("m"), named("m"), evaluate=False),
    )
    proof.write(Step(ending))


def _require_sublinear(elasticities: Formulas, linear: RelativeJacobian, proof: ProofBuilder) -> None:
    sizes = (e if sign_of(e, linear.domain) is Sign.POSITIVE else -e for e in elasticities.values())
    about = "the elasticities of each force add up to at most 1"
    proof.require(about, compared(1 - sp.Add(*sizes), ">="), linear.domain, 20)


def _split(linear: RelativeJacobian, block: list[sp.Symbol], forces: set[sp.Expr]) -> tuple[Table, Table]:
    """The rows with the forces held still, and how a relative change of each force pushes each state."""
    held, pushes = Table({x: {} for x in block}), Table({x: {} for x in block})
    for x in block:
        for flow, rate in linear.per_head(x):
            if flow.source in block:
                held[x][flow.source] = held[x].get(flow.source, sp.S.Zero) + rate
            if flow.force in forces:
                pushes[x][flow.force] = pushes[x].get(flow.force, sp.S.Zero) + rate
    return held, pushes


def _single_push(
    linear: RelativeJacobian, population: list[sp.Symbol], pushes: Table, proof: ProofBuilder
) -> Formulas:
    """The push of all forces together. Each must have a share of it, so that they act through their mean."""
    whole = {x: sp.Add(*pushes[x].values()) for x in population}
    pushed = [x for x in population if pushes[x]]
    for force in dict.fromkeys(force for x in pushed for force in pushes[x]):
        share = pushes[pushed[0]].get(force, sp.S.Zero) / whole[pushed[0]]
        is_share = sign_of(whole[pushed[0]], linear.domain) in Sign.NONZERO and all(
            is_zero(pushes[x].get(force, sp.S.Zero) - share * whole[x]) for x in pushed
        )
        proof.require_that("the forces on one population act in the same proportions", is_share)
        proof.require("each force has a share that is not negative", compared(share, ">="), linear.domain, 20)
    return whole


def _require_stable_blocks(
    linear: RelativeJacobian, lumped: LumpedMatrix, population: list[sp.Symbol], proof: ProofBuilder
) -> list[Step]:
    rows = [row[:-1] for row in lumped.rows]
    stable, about = [], "each population is stable while the forces are held still"
    for part in components({i: [j for j, entry in enumerate(row) if entry] for i, row in enumerate(rows)}):
        signs = lumped.require_hurwitz(
            lumped.polynomial([[rows[i][j] for j in part] for i in part]), about, proof
        )
        if len(part) > 1:
            polynomial = Powers(X, 1, *(named(f"a_{n + 1}") for n in range(len(part))))
            words = "Write the characteristic polynomial of its block of {x} as {polynomial}."
            stable.append(
                linear.at_point(say(words, x=[population[i] for i in part], polynomial=polynomial), signs)
            )
    return stable


def _require_contraction(
    linear: RelativeJacobian,
    population: list[sp.Symbol],
    matrix: sp.Matrix,
    carriers: list[sp.Symbol],
    proof: ProofBuilder,
) -> None:
    """`matrix` is A with the push as a last column."""
    lumped = LumpedMatrix(linear, matrix, (x for x in linear.rates if not linear.has_inflow(x)))
    rows, star = [row[:-1] for row in lumped.rows], starred(list(linear.rates))
    stable = _require_stable_blocks(linear, lumped, population, proof)
    shown = sp.ImmutableMatrix(matrix.applyfunc(tidy).xreplace(star))
    names = [(z, value.xreplace(star)) for z, value in linear.meanings.items() if shown.has(z)]
    vector, A, b, f = map(named, ("z_bar", "K_bar", "b_bar", "f_bar"))
    words = say(
        "The vector {z} of the relative changes of {states} solves {equation}. Here {f} is a weighted mean "
        "of the relative changes of those factors, and",
        z=vector,
        states=population,
        equation=sp.Eq(X * vector, A * vector + b * f, evaluate=False),
        f=f,
    )
    proof.write(Step(words, [(A, shown[:, :-1]), (b, shown[:, -1:]), *names]), *stable)
    if stable:
        proof.write(
            Step(say("By the Routh–Hurwitz criterion, all eigenvalues of {A} have negative real parts.", A=A))
        )
    else:
        proof.write(Step(say("The eigenvalues of {A} are its diagonal entries, which are negative.", A=A)))
    whole = lumped.polynomial(rows)
    for y in (y for y in population if y in carriers):
        column = population.index(y)
        closed = [[e + row[-1] if j == column else e for j, e in enumerate(row[:-1])] for row in lumped.rows]
        # The determinant lemma: feeding y back as the force multiplies det(x - A) by 1 - T.
        response = 1 - lumped.polynomial(closed) / whole
        top, bottom = (
            on_imaginary_axis(p, p, is_real=True) for p in (response.numerator, response.denominator)
        )
        about, name = f"{y} responds to the forces by less than they change", named(f"M_{y}")
        words = say(
            "Solving for the relative change of {state} gives {f} times a ratio of polynomials in {x}. At "
            "{axis}, for any real {y}, the squared modulus of its denominator less that of its numerator is "
            "a positive multiple of an expression {M}.",
            y=OMEGA,
            x=X,
            axis={X: sp.I * OMEGA},
            state=y,
            f=f,
            M=name,
        )
        proof.write(linear.at_point(words, lumped.require_positive(about, name, bottom - top, proof)))


SUBLINEARITY = Method(
    name="sublinearity argument",
    goals=(Stable,),
    places=("endemic",),
    dynamics=("ode",),
    cites=("hethcote1985",),
    run=by_sublinearity,
)
