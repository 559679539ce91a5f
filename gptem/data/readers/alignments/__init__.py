"""Alignments: FASTA, PHYLIP, NEXUS and Biopython's. Start at `sources`."""
