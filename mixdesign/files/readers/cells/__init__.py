"""From a text file or a workbook to the cells under a header, and from a cell to a number."""
