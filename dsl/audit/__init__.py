"""Questions asked of a finished run: tie-out, impact, sweep and verify."""
