"""Numbers from the draws of an analysis. Nothing here writes a file."""
