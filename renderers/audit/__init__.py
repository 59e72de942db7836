"""The answers of `dsl.audit`, and the graph of figures, as text, JSON or CSV. A diff has `renderers.diff`."""
