"""From results to the sections of a report."""
