"""System reliability from higher-order Markov chains of component usage."""
