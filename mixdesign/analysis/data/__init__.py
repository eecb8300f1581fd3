"""Runs and what was measured of them, before any model."""
