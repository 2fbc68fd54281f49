"""The hierarchical model of several groups."""
