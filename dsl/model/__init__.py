"""The checked form of a review, which every later stage reads."""
