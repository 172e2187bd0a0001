"""The five papers, one module each. The module `hiv_sia` is the built-in model `hiv-sia`."""
