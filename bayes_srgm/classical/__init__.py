"""Likelihood maxima, information criteria and the trend."""
