"""Compiled functions of plain arrays. They know nothing of the framework."""
