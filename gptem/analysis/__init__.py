"""The standard analysis: from a data set and settings to a model, a run and a result."""
