"""Passes over a tree for continuous traits, and the draws that rest on them."""
