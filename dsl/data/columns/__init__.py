"""From a region's cells to typed columns."""
