"""Speed and memory, beside peers that do the same work. `python -m benchmarks --help` lists the parts."""
