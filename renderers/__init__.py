"""From a result to pages and files."""
