"""The lab's shelf, which all studies share."""
