"""Studies as schemas 1 to 3 and exports of format 1 hold them, rewritten for today. Nothing else knows that layout."""
