# These run the tools of the active environment, so they are the versions that CI runs.
repos:
  - repo: local
    hooks:
      - {id: ruff-check, name: ruff check, entry: ruff check --fix, language: system, types: [python]}
      - {id: ruff-format, name: ruff format, entry: ruff format, language: system, types: [python]}
      - {id: rules, name: ratewright fmt, entry: ratewright fmt, language: system, files: '^(filings|methods)/.*\.rules$'}
