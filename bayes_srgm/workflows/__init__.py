"""Whole analyses, and running many: what both a script and a command call."""
