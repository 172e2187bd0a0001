"""Susceptible, infected and abstaining people, whose death rate rises with their number."""

import sympy as sp

from symbolic_epi import Model, Parameter, Scenario, TimeSeries

S, I, A, P, mubar = sp.symbols("S I A P mubar")
beta, mu, b, lam, v1, v2 = sp.symbols("beta mu b lambda v1 v2")

shared = {mu: 0.02026, b: 0.00002, v1: 0.01, v2: 0.04}
start = {S: 350, I: 150, A: 0}

model = Model(
    {
        S: beta * (S + I) - lam * S * I - mubar * S - v1 * S,
        I: lam * S * I - mubar * I - v2 * I,
        A: v1 * S + v2 * I - mubar * A,
    },
    infected=[I],
    definitions={P: S + I + A, mubar: mu + b * P},
    assume=[v1 < v2],
    parameters={
        beta: Parameter(description="births for each sexually active person"),
        lam: Parameter(description="transmission coefficient"),
        mu: Parameter(description="death rate in a sparse population"),
        b: Parameter(description="extra death rate for each person present"),
        v1: Parameter(description="rate at which susceptible people begin to abstain"),
        v2: Parameter(description="rate at which infected people begin to abstain"),
    },
    scenarios={
        "disease-free": Scenario({**shared, beta: 0.04029, lam: 0.0001}, start, until=500),
        "endemic": Scenario({**shared, beta: 0.04962, lam: 0.0004}, start, until=500),
    },
    exhibits=[
        TimeSeries("The paper's Figure 2: the infection dies out.", "disease-free", [S, I, A]),
        TimeSeries("The paper's Figure 3: the infection persists.", "endemic", [S, I, A]),
    ],
    name="HIV/AIDS with an abstaining class (SIA)",
    source="Leleury, Rumlawang and Naraha (2020), "
    "Analisis Stabilitas dan Simulasi Model Penyebaran Penyakit HIV/AIDS Tipe SIA",
    notes=["The Jacobian printed in section 3.3 treats P as a constant. Here it is differentiated through."],
)
