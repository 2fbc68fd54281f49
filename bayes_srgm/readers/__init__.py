"""From files to the values of `data`."""
