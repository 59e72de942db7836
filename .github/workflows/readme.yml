# The README's two commands, as each system's shell needs them. tests/test_docs.py holds them to the README's words.
name: README commands
on: [push, pull_request]
permissions:
  contents: read
jobs:
  commands:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    env:
      # These machines lack LibreOffice, so its tests may be skipped here. `.ci/run` allows no skips.
      CI: ""
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - if: runner.os != 'Windows'
        run: python -m venv .venv && . .venv/bin/activate && pip install . && ratewright run nm-package-2021
      - if: runner.os != 'Windows'
        run: python -m venv .venv && . .venv/bin/activate && pip install -e ".[test]" && pytest -n auto
      - if: runner.os == 'Windows'
        shell: cmd
        run: python -m venv .venv && call .venv\Scripts\activate && pip install . && ratewright run nm-package-2021
      - if: runner.os == 'Windows'
        shell: cmd
        run: python -m venv .venv && call .venv\Scripts\activate && pip install -e ".[test]" && pytest -n auto
