"""Growth curves: one table of families, used by every estimator."""
