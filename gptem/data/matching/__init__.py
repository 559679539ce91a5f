"""Matching inputs to each other by the names of their taxa."""
