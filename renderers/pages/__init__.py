"""A book as printed pages: HTML and PDF, through jinja2 templates that a review can replace."""
