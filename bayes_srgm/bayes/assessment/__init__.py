"""How good a model is: checks, comparison, and the prior's weight."""
