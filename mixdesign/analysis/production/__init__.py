"""How exactly a plant must dose a blend."""
