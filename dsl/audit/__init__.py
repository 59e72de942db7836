"""Questions asked of a finished run: tie-out, trace, impact, diff, sweep, verify, and what nothing uses."""
