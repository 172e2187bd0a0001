"""The derivation: region, equilibria, next generation, linearisation and scenarios."""
