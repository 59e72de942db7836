"""The four filings computed in plain Python, apart from the engine, as a second opinion on changed data."""
