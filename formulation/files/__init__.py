"""Reads and writes the files that users keep. docs/data-files.md describes the formats.

- data.py reads a plant's parameters from any kind of file. Start there.
- text.py decodes a file, and code_pages.py tests a guess at its encoding.
- dat.py reads and writes AMPL-style data files, and documents.py reads JSON and TOML.
- assignments.py reads lines such as `P = 5000`.
- tables/ reads and writes tables, and cells.py reads the numbers in their cells.
- tex.py writes text and tables as LaTeX.
- atomic.py writes a file so that it appears whole or not at all.
"""
