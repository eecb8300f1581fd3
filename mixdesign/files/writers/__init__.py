"""Writes results as run sheets, workbooks and reports."""
