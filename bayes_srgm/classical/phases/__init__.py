"""Phase-type growth curves, by maximum likelihood."""
