"""A posterior as ArviZ holds and describes it."""
