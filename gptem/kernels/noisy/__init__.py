"""Updates of one noisy trait at a time, with its unobserved values integrated out."""
