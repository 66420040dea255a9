"""Meshing plates of any outline: docs/theory/plates.md."""
