"""From spans and event logs to `Traces`."""
