"""Beams cut into pieces along their paths, and the plans of their sections."""
