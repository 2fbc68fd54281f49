"""From a table to `Defects` or `Groups`."""
