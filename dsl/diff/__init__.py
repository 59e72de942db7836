"""What changed between two reviews, and what each change did. `comparison` is the way in."""
