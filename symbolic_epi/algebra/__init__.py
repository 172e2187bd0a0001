"""Exact algebra: identities, signs, roots and counterexamples. Knows no epidemiology."""
