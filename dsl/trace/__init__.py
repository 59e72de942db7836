"""Where a number comes from, rebuilt on demand from a finished run. `cells` is the way in.

All of it works on many cells of a step at once, since a full trace can hold most of a review.
"""
