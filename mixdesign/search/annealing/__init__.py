"""Simulated annealing over the whole lattice, which need not be listed."""
