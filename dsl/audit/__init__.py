"""Questions asked of a finished run: tie-out, impact, sweep, verify, and what nothing uses."""
