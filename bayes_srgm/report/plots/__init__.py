"""The figures, by subject. `bayes_srgm.plots` gathers the public ones."""
