"""From results to run sheets, workbooks and reports."""
