"""Usage chains: learned from traces or written by hand, and the choice of their order."""
