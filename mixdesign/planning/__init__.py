"""Searches of whole problems: the best design, the runs that are needed, and what more stock is worth."""
