"""The Studies and History pages."""
