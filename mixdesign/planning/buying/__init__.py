"""Searches in which more stock can be bought."""
