"""The search for a design, from `solve` down to the compiled kernels."""
