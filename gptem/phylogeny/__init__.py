"""The tree of a standard analysis: fixed, one of a sample, or estimated from sequences."""
