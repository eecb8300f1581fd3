"""Reading problems and tables as people save them, and writing run sheets and reports."""
