"""Finds the table in a text file or a workbook, and reads its cells as numbers."""
