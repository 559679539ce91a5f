"""Planning the analysis of a table as an expert would, for `gptem check`."""
