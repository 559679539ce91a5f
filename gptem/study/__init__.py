"""The simulation study of Pinheiro et al., for their scenarios or a user's own."""
