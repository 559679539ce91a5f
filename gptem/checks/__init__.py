"""Checks for data that stray from the model. Each names the cause, the taxa and the mend."""
