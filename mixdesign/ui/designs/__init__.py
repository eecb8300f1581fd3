"""The Designs page."""
