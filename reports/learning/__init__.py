"""Learning the forecast's priors and outlook from a corpus. `python -m reports.learning CORPUS` rebuilds the file."""
