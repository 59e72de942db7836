"""The rule language, from text to results: one sub-package for each stage."""
