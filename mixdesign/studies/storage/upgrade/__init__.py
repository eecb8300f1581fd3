"""Upgrades studies from schemas 1 to 3 and from exports of format 1. Nothing else knows their layout."""
