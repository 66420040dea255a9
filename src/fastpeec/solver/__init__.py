"""From subbars to impedance. Internal: import from `fastpeec`."""
