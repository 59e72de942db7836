"""A comparison of two reviews as terminal text, as JSON and as an HTML report."""
