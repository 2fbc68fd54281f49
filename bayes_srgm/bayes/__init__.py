"""Priors, noise, the PyMC models and the two posterior engines."""
