"""Defect series and execution traces, and the readers that make them from files."""
