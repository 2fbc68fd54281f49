"""The two ways to a posterior, their diagnostics, and the differences between the lines of PyMC."""
