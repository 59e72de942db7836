"""From a grid to a table's region: its headings, its rows, and which column is which."""
