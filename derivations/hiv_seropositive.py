"""Infectious people either develop AIDS, or stay seropositive without infecting others."""

from itertools import combinations

import sympy as sp

from symbolic_epi import Model, Parameter, PhasePlanes, Scenario

X, Y, A, Z, N = sp.symbols("X Y A Z N")
B, mu, beta, c, v, w, p = sp.symbols("B mu beta c v w p")

model = Model(
    {
        X: B - mu * X - beta * c * X * Y / N,
        Y: beta * c * X * Y / N - (v + mu) * Y,
        A: p * v * Y - (w + mu) * A,
        Z: (1 - p) * v * Y - mu * Z,
    },
    infected=[Y, A, Z],
    definitions={N: X + Y + A + Z},
    parameters={
        B: Parameter(description="arrivals of susceptible people"),
        beta: Parameter(description="chance of transmission for each partner"),
        c: Parameter(description="partners in a unit of time"),
        p: Parameter("(0, 1)", "share of the infected who go on to AIDS"),
        v: Parameter(description="rate at which infectiousness ends"),
        w: Parameter(description="extra death rate with AIDS"),
        mu: Parameter(description="death rate from other causes"),
    },
    scenarios={
        "paper": Scenario(
            {B: 13000, mu: "1/32", beta: 0.185, c: 5, v: 0.2, w: 1, p: 0.3},
            {X: 415000, Y: 1000, A: 0, Z: 0},
            until=150,
        )
    },
    exhibits=[
        PhasePlanes(
            "The six phase planes, as projections of one solution. A square marks its start, "
            "a filled circle the stable equilibrium and an open one the unstable.",
            "paper",
            list(combinations([X, Y, A, Z], 2)),
        )
    ],
    name="HIV with AIDS and non-AIDS seropositive classes",
    source="An Indonesian article on HIV transmission, whose authors and year cannot be read in the scan",
    notes=[
        "The scan is damaged and lacks its title page.",
        "The paper gives only the product of beta and c, 0.925. Its factors and the start are chosen here.",
    ],
)
