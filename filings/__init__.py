"""The bundled reviews: rule files, data and printed figures."""
