"""What the user describes: shapes, materials, busducts, networks and circuits. Internal: import from `fastpeec`."""
