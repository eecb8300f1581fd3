"""The region of allowed blends: its ranges, corners, lattice and uniform samples."""
