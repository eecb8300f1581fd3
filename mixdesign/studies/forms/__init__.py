"""What users type, right or wrong, and how it becomes a problem and its measurements."""
