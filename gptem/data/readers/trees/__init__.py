"""Trees: Newick, NEXUS and Biopython's. Start at `sources`."""
