"""Where a number comes from, rebuilt on demand from a finished run.

    plan, dependence    each figure's formula cut into steps, and what can sway a formula
    steps               a figure's cells in the review or in one pass of a loop
    reading, operands   which cells a step reads: the one account of that, for every kind of output
    batches, excerpts   many cells at once, and a few of the streamed records
    tree                the cells that a trace holds
    working, wording    a step with its numbers put in, and its name in words
    lines, terms, loops the pieces of a working: formulas, the terms of a sum, and passes

All of it works on many cells of a step at once, since a full trace can hold most of a review.
"""
