"""K with a standard error, and π by iteration, for a chain whose factors would be too large. Start at `estimate`."""
