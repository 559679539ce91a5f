"""Tables: of traits, of their standard errors, and of dates."""
