"""From a file that no rule reads yet to the lines that would read its tables."""
