"""Linear algebra, random numbers and text, for the other kernels and for the logs."""
