"""Models with superconductors: docs/theory/superconductors.md."""
