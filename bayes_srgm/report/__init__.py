"""Figures, pages and terminal tables for results computed elsewhere."""
