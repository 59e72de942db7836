"""From a file to a grid of cells, in each format that is read."""
