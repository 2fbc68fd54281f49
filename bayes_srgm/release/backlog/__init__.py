"""Open defects: how they get closed, and how many will be open."""
