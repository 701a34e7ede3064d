"""Reads and writes the files that users keep. docs/data-files.md describes the formats.

- text.py decodes a file, in whichever encoding it was saved.
- dat.py reads and writes data files.
- tables/ reads and writes tables, and cells.py reads the numbers in their cells.
- tex.py writes text and tables as LaTeX.
- atomic.py writes a file so that it appears whole or not at all.
"""
