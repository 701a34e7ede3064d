"""A seeded comparison of `solve`, `sweep` and `certify` with a brute-force search.

docs/reliability.md gives the method. Run it as `python -m benchmarks.stress`.
"""
