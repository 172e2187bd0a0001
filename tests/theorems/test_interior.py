"""Models in which an endemic equilibrium may lack a class."""

import numpy as np
import sympy as sp

from symbolic_epi import Scenario, analyze, state_theorems

IMMUNE = {
    "x": "s - d*x - beta*x*v",
    "y": "beta*x*v - a*y - p*y*z",
    "v": "k*y - u*v",
    "z": "c*y*z - b*z",
}


def test_the_immune_equilibrium_is_stable_and_the_example_lacks_it(model_of):
    result = analyze(model_of("y v", **IMMUNE))
    found = {theorem.key: theorem for theorem in state_theorems(result)}
    assert found["interior"].status == "proved"
    assert "without z" in found["endemic-stability"].statement
    draw, seen = np.random.default_rng(0), []
    for _ in range(20):
        values = {p: sp.Rational(f"{10 ** draw.uniform(-1, 1):.2g}") for p in result.model.parameters}
        points = result.scenario(Scenario(values)).equilibria
        seen += [point.stability for point in points if all(size > 0 for size in point.state.values())]
    assert len(seen) >= 3 and set(seen) == {"stable"}


def test_no_special_case_takes_the_vectors_away(model_of):
    model = model_of(
        "I Y",
        S="mu - b*S*Y - mu*S",
        I="b*S*Y - (gamma + mu)*I",
        A="phi*(1 - A/K)*(X + Y) - (eta + m)*A",
        X="eta*A - c*X*I - n*X",
        Y="c*X*I - n*Y",
    )
    zeros = {p.name for theorem in state_theorems(model) if theorem.partial for p in theorem.partial.zeros}
    assert "eta" not in zeros
