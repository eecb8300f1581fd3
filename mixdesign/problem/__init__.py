"""The definition of a problem: its validated records, typed rules, units, size limits and error messages."""
