"""Moves on a tree and its clock."""
