"""Reading and writing the files that users keep. docs/data-files.md has the formats.

- text.py decodes a file, in whichever encoding it was saved.
- dat.py reads and writes data files.
- tables/ reads and writes CSV, xlsx and LaTeX tables, and cells.py reads the numbers in them.
- tex.py escapes text for LaTeX.
- atomic.py writes a file so that it appears whole or not at all.
"""
