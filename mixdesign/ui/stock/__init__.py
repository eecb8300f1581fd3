"""The More stock page."""
