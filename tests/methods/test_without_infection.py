"""Global stability of the disease-free point where the equations without infection are not linear."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from symbolic_epi import Claim, analyze, check, state_theorems

AWARENESS = {
    "S": "Lambda + w*A + gamma*I - beta*S*I - k*S*M - mu*S",
    "A": "k*S*M - (w + mu)*A",
    "I": "beta*S*I - (gamma + mu)*I",
    "M": "m*I - q*M",
}
PREY = {"S": "r*S*(1 - (S + I)/K) - beta*S*I", "I": "beta*S*I - c*I - p*I*P", "P": "e*p*I*P - m*P"}
SPILLOVER = {
    "B": "r*B*(1 - B/K) - beta*B*I",
    "I": "beta*B*I - c*I",
    "S": "Lambda - b*S*I - mu*S",
    "Y": "b*S*I - (gamma + mu)*Y",
}
GLOBAL = Claim("stability", "globally-stable", at="disease-free", when="R0 < 1")


@pytest.mark.parametrize(("infected", "rates"), [("I", AWARENESS), ("I", PREY), ("I Y", SPILLOVER)])
def test_what_is_proved_is_what_solutions_do(model_of, infected, rates):
    result = analyze(model_of(infected, **rates))
    (theorem,) = (t for t in state_theorems(result) if t.key == "global-disease-free")
    assert theorem.status == "proved"
    draw, model, runs = np.random.default_rng(0), result.model, 0
    for _ in range(12):
        values = {p: 10 ** draw.uniform(-0.5, 0.5) for p in model.parameters}
        if result.r0.subs(values) < 0.9:
            f = sp.lambdify([sp.Dummy(), model.states], [model.rates[x].subs(values) for x in model.states])
            start = 10 ** draw.uniform(-1, 1, len(model.states))
            end = solve_ivp(f, (0, 2000), start, "LSODA", rtol=1e-9, atol=1e-30).y[:, -1]
            free = [float(result.reference.point.state[x].subs(values)) for x in model.states]
            assert end == pytest.approx(free, abs=1e-5)
            runs += 1
    assert runs >= 3


def test_hosts_that_die_out_when_rare_are_not_logistic(model_of):
    model = model_of(
        "I",
        '[parameters]\na = { range = "(0, 1)" }\n[disease_free]\nS = "K"',
        S="r*S*(1 - S/K)*(S/(a*K) - 1) - beta*S*I",
        I="beta*S*I - c*I",
    )
    assert check(model, GLOBAL)[0].verdict != "holds"


def test_a_predator_that_can_invade_the_hosts_prevents_the_proof(model_of):
    model = model_of(
        "I",
        '[disease_free]\nS = "K"\nP = "0"',
        S="r*S*(1 - S/K) - beta*S*I",
        I="beta*S*I - c*I",
        P="e*S*P - m*P - n*P^2",
    )
    assert check(model, GLOBAL)[0].verdict != "holds"
