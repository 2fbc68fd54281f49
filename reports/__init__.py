"""Research scripts. Each writes the page beside it; `python -m reports` runs them all."""
