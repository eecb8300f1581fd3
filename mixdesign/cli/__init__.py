"""The `mixdesign` command."""
