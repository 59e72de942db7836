"""Tables of records that stay in their files, and are read a partition at a time."""
