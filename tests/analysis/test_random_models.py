"""Random compartment models, against SymPy's derivatives and NumPy's eigenvalues."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symbolic_epi import Model, Scenario, analyze

S, R, N = sp.symbols("S R N")
Lambda, mu, omega = sp.symbols("Lambda mu omega")


@st.composite
def models(draw):
    n = draw(st.integers(1, 3))
    stages, betas, gammas = (sp.symbols(f"{name}1:{n + 1}") for name in ("I", "beta", "gamma"))
    divisor = draw(st.sampled_from([1, N, 1 + stages[0]]))
    incidence = sum(b * y for b, y in zip(betas, stages, strict=True)) * S / divisor
    rates = {S: Lambda - incidence} | dict.fromkeys([*stages, R], sp.S.Zero)
    rates[stages[0]] += incidence
    moves = [*zip(stages, [*stages[1:], R], gammas, strict=True)]
    moves += draw(
        st.sampled_from([[], [(R, S, omega)], [(stages[-1], S, omega)], [(stages[-1], stages[0], omega)]])
    )
    for source, target, rate in moves:
        rates[source] -= rate * source
        rates[target] += rate * source
    model = Model({x: rate - mu * x for x, rate in rates.items()}, stages, definitions={N: sp.Add(*rates)})
    values = {p: sp.Rational(draw(st.integers(1, 40)), 70 if p == mu else 11) for p in model.parameters}
    return model.replace(scenarios={"a": Scenario(values)}), model.expand(incidence), values


def numbers(matrix, values):
    return np.array(sp.Matrix(matrix).xreplace(values), dtype=float)


@given(models())
@settings(max_examples=25)
def test_derivation_agrees_with_numbers(drawn):
    model, incidence, values = drawn
    result, rates = analyze(model), sp.Matrix(list(model.rates.values()))
    free = values | {x: v.xreplace(values) for x, v in result.reference.point.state.items()}
    gains = sp.Matrix([incidence] + [0] * (len(model.infected) - 1))
    F = numbers(gains.jacobian(model.infected), free)
    V = F - numbers(sp.Matrix([model.rates[y] for y in model.infected]).jacobian(model.infected), free)
    radius = abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max()
    outcome = result.scenario("a")
    assert float(result.r0.xreplace(values)) == pytest.approx(radius) == outcome.r0
    assert outcome.complete
    assert len(outcome.equilibria) == 1 + (radius > 1 + 1e-12)

    for point in outcome.equilibria:
        at = values | dict(point.state)
        assert numbers(rates, at) == pytest.approx(0, abs=1e-9)
        largest = np.linalg.eigvals(numbers(rates.jacobian(model.states), at)).real.max()
        assert point.stability == ("stable" if largest < 0 else "unstable") or abs(largest) < 1e-9
        (formulas,) = result.endemic.points if point.kind == "endemic" else [result.reference.point]
        if formulas.unknown is not None:
            at[formulas.unknown] = model.expand(formulas.meaning).xreplace(at)
        assert numbers(list(formulas.state.values()), at).ravel() == pytest.approx(list(point.state.values()))
        linear = result.linearization(formulas)
        if all(block.coefficients for block in linear.blocks):
            conditions = [c.xreplace(linear.names) for block in linear.blocks for c in block.routh_hurwitz]
            assert (numbers(conditions, at) > 0).all() == (largest < 0) or abs(largest) < 1e-9
