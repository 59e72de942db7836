"""The actuarial library, written in the rule language."""
