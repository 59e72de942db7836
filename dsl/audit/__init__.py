"""Questions asked of a finished run: tie-out, trace, impact and diff."""
