"""Readers for tables of traits, of their standard errors, and of dates."""
