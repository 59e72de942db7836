"""Traces, the answers of `dsl.audit` and the graph of figures, as text, JSON or CSV."""
