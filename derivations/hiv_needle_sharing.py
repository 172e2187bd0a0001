"""Drug users who pass one needle around, in random order, in groups of 2 + Poisson(nu) people."""

import sympy as sp

from symbolic_epi import Model, Parameter, PhasePlanes, Scenario, TimeSeries, ValueTable, closed_form

S, I, A, beta, g, u, y = sp.symbols("S I A beta g u y")
Lambda, mu, kappa, delta, lam, alpha, nu, theta = sp.symbols("Lambda mu kappa delta lambda alpha nu theta")
i, j, k = sp.symbols("i j k")

# A share u of users is infectious. A use leaves the needle as it was with chance 1 - y = (1 - u)(1 - theta).
# User j is exposed if some earlier user i was infectious, and nobody in between changed the needle.
exposed_in_place_j = sp.Sum(u * (1 - y) ** (j - 1 - i), (i, 1, j - 1))
exposed_in_group_of_k = sp.Sum(exposed_in_place_j, (j, 1, k)) / k
chance_of_k = nu ** (k - 2) * sp.exp(-nu) / sp.factorial(k - 2)
# Its one condition is y != 0, and y >= theta > 0.
exposure, _ = closed_form(sp.Sum(chance_of_k * exposed_in_group_of_k, (k, 2, sp.oo)))

shared = {Lambda: 20, kappa: 0.5, delta: 1, alpha: 0.2, theta: 0.8}
below, above = {**shared, lam: 1, nu: 2.6}, {**shared, lam: 6, nu: 10}
start = {S: 1000, I: 1000, A: 0}
other_starts = [{S: 1000, I: 200}, {S: 600, I: 1000}, {S: 200, I: 1000}, {S: 600, I: 20}, {S: 5, I: 5}]
few, many = (20_000, 60_000, 100_000), (6_000, 60_000, 600_000)

model = Model(
    {S: Lambda - mu * S - g * S, I: g * S - mu * I - kappa * I, A: kappa * I - mu * A - delta * A},
    infected=[I, A],
    definitions={
        g: lam * alpha * beta,
        beta: exposure,
        u: I / (S + I),
        y: (theta * S + I) / (S + I),
    },
    parameters={
        Lambda: Parameter(description="arrivals of new users"),
        lam: Parameter(description="rate at which a user joins a group"),
        alpha: Parameter("(0, 1]", "chance that an exposure infects"),
        nu: Parameter(description="mean number in a group beyond two"),
        theta: Parameter("(0, 1]", "chance that a susceptible's use rinses the needle"),
        mu: Parameter(description="death rate from other causes"),
        kappa: Parameter(description="rate of developing AIDS"),
        delta: Parameter(description="extra death rate with AIDS"),
    },
    legend={beta: Parameter(description="the chance of exposure, summed over Poisson group sizes")},
    scenarios={
        "table-4.4": Scenario({**below, mu: 0.029}, start, until=200),
        "table-4.5": Scenario({**above, mu: 0.029}, start, until=20),
        "listing-2": Scenario({**below, mu: "1/35"}, start, until=200),
        "listing-3": Scenario({**above, mu: "1/35"}, start, until=20),
    },
    exhibits=[
        ValueTable(
            "Table 4.2 and Figure 4.1: exposure falls with S.", "table-4.5", beta, (S, few), (I, many)
        ),
        ValueTable(
            "Table 4.3 and Figure 4.2: exposure rises with I.", "table-4.5", beta, (I, few), (S, many)
        ),
        TimeSeries("Figures 4.3 and 4.4: below the threshold.", "table-4.4", [S, I], separate=True),
        PhasePlanes(
            "Figure 4.5: the phase portrait below the threshold.", "table-4.4", [(S, I)], other_starts
        ),
        TimeSeries("Figures 4.6 and 4.7: above the threshold.", "table-4.5", [S, I], separate=True),
        PhasePlanes(
            "Figure 4.8: the phase portrait above the threshold.", "table-4.5", [(S, I)], other_starts
        ),
    ],
    name="HIV among injecting drug users who share needles",
    source="Mardhiyah (2012), Model Matematika Penyebaran Infeksi HIV pada Komunitas IDU, "
    "thesis, Universitas Indonesia",
    notes=[
        "The tables of the thesis have mu = 0.029 and its programs mu = 1/35, so each has its scenarios.",
        "The thesis studies S and I, on which A has no effect, and gives no delta; 1 is taken.",
        "The further starts in the phase portraits, and the end time below the threshold, are chosen here.",
    ],
)
