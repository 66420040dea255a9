"""What a solve returns. Internal: import from `fastpeec`."""
