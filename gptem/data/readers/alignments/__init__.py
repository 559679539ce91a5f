"""Readers for FASTA, PHYLIP, NEXUS and Biopython alignments. The entry point is `sources`."""
