"""Moves on missing cells and other unobserved values."""
