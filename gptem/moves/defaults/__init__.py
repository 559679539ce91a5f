"""The choice of moves and weights for a model, from its terms alone."""
