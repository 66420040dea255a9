"""The back end for bars and wires in three dimensions: docs/theory/beams.md."""
