"""Moves that add and remove edges."""
