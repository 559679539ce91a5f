"""gptem beside BEAST and BDgraph, and at scale. docs/performance.md explains the figures."""
