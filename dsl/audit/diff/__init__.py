"""What changed between two reviews, and what each change did. `comparison` is the way in.

- `units`, `forms`: a review as separate definitions, each in a form that ignores layout.
- `meaning`: whether two definitions mean the same.
- `renames`, `restating`: which are the same under another name, and the old review in the new names.
- `changes`: what differs, with `describing` for rules, `tables` for data and `wording` for labels and reasons.
- `hybrids`: the review with only some of the changes made.
- `bridge`: the changes in steps, and each step's effect.
- `spread`: how the cells of a manual moved.
- `revisions`: a review as git has it.
"""
