"""From the user's files to dimension members and arrays."""
