"""Sections with magnetic parts: docs/theory/magnetic.md."""
