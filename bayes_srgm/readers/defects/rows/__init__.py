"""Which rows count, in which group, and whether any are missing."""
