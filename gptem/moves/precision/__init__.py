"""Moves on precision matrices, given their graphs."""
