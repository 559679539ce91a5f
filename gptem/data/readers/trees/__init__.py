"""Readers for Newick, NEXUS, XML and other libraries' trees. The entry point is `sources`."""
