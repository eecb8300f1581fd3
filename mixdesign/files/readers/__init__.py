"""Reads problems, designs and measurements from files."""
