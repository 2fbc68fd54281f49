"""From bytes to a table of cells: encodings, separators, workbooks, JSON, dates, numerals and vocabulary."""
