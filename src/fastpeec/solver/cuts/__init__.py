"""Cutting a deck's segments along their length, where that changes the answer."""
