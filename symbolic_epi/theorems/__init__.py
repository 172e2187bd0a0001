"""Statements about all parameter values, each with a proof, a counterexample or what was tried."""
