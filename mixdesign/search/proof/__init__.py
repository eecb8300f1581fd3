"""Prove a ceiling: a score that no design within the stock exceeds."""
