"""The search for a design on a lattice of blends: annealing, the paper's descent, and bounds on the best score."""
