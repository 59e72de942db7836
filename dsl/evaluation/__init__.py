"""From a program and its data to a result."""
