"""Geometry cut into subbars. Internal: import from `fastpeec`."""
