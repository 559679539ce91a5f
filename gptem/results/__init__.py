"""Draws, estimates and diagnostics, and the files, plots and reports made from them."""
