"""What every page stands in: its bar, its visitor and its open study."""
