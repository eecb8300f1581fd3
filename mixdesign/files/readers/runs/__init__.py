"""Reads tables with a row for each run: designs, runs already made, and measurements."""
