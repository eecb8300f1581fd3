"""What every page has in common: the top bar, the access check, the footer and the open study."""
