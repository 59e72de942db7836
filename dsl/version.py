"""The versions of the product and of the rule language."""

VERSION = "1.1.0"
LANGUAGE = 1
