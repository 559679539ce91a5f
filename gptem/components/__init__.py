"""The options of the standard model."""
