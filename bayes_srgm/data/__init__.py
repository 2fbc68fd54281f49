"""The values: defect series, groups and traces, with their calendars and units."""
