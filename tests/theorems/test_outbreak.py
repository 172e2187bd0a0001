"""Theorems on a population whose susceptibles are not replenished."""

import math

import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from symbolic_epi import analyze, report, state_theorems

SEAIR = {
    "S": "-beta*S*(I + eta*A)/N",
    "E": "beta*S*(I + eta*A)/N - (a + k)*E",
    "A": "a*E - g*A",
    "I": "k*E - c*I",
    "R": "g*A + c*I",
}


def posed(model):
    return {theorem.key: theorem for theorem in state_theorems(model) if not theorem.is_moot}


def test_the_final_size_is_that_of_a_solution(model_of):
    result = analyze(model_of("E A I", **SEAIR))
    found, model = posed(result), result.model
    assert {key: t.status for key, t in found.items()} == dict.fromkeys(
        ("invasion", "extinction", "final-size"), "proved"
    )
    values = {"beta": 0.7, "eta": 0.4, "N": 100, "a": 0.1, "k": 0.3, "g": 0.2, "c": 0.25}
    start = {"S": 90, "E": 2, "A": 3, "I": 4, "R": 1}
    f = sp.lambdify([sp.Dummy(), model.states], [model.rates[x].subs(values) for x in model.states])
    end = solve_ivp(f, (0, 2000), list(start.values()), "LSODA", rtol=1e-10, atol=1e-12).y[:, -1]
    assert end[1:4] == pytest.approx([0, 0, 0], abs=1e-8)
    ((_, formula),) = found["final-size"].steps[-1].shown
    known = values | {f"{x}_0": size for x, size in start.items()}
    c = float(formula.subs({symbol: known[symbol.name] for symbol in formula.free_symbols}))
    assert math.log(90 / end[0]) == pytest.approx(float(result.r0.subs(values)) * (90 - end[0]) / 100 + c)


@pytest.mark.parametrize(
    "rates",
    [
        {"S": "-beta*S*I/(1 + a*I)", "I": "beta*S*I/(1 + a*I) - c*I", "R": "c*I"},
        {"S": "-beta*S*I/(S + I + R)", "I": "beta*S*I/(S + I + R) - (c + d)*I", "R": "c*I"},
    ],
)
def test_a_force_that_is_not_linear_has_no_final_size_relation(model_of, rates):
    assert list(posed(model_of("I", **rates))) == ["invasion", "extinction"]


@pytest.mark.parametrize(
    "rates",
    [
        {"S": "-beta*S*I + c*I", "I": "beta*S*I - (c + d)*I", "R": "d*I"},
        {"S": "-beta*S*I", "I": "beta*S*I + b*R*I - c*I", "R": "c*I - b*R*I"},
    ],
)
def test_extinction_is_not_claimed_where_the_infected_can_be_infected_again(model_of, rates):
    assert "extinction" not in posed(model_of("I", **rates))


def test_a_report_asks_no_question_that_does_not_arise(model_of, tmp_path):
    scenario = "[scenarios.base]\nbeta = 0.6\nN = 100\nc = 0.2"
    model = model_of("I", scenario, S="-beta*S*I/N", I="beta*S*I/N - c*I", R="c*I")
    report(model, tmp_path / "sir.md")
    text = (tmp_path / "sir.md").read_text()
    assert r"S_{\infty}" in text
    assert "Open question" not in text and "every equilibrium is unstable" not in text
    assert "threshold" in {theorem.key for theorem in state_theorems(model)}


def test_susceptibles_may_return_from_a_quarantine(model_of):
    model = model_of("I", S="-(beta + q)*S*I + w*Q", Q="q*S*I - w*Q", I="beta*S*I - c*I", R="c*I")
    assert list(posed(model)) == ["invasion", "extinction"]
