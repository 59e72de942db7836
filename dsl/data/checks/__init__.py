"""What typed columns are checked for before they become arrays."""
