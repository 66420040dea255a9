"""Shapes, materials, busducts, networks and circuits. Internal: import from `fastpeec`."""
