"""Reads tables from CSV and xlsx files, and writes them as CSV, xlsx or LaTeX.

A user's text stays text in each format: it never becomes a formula or a command.

- reading.py opens a file, and finds its table's separator or sheet.
- layout.py finds the header, the units and the rows of values.
- unit_rows.py reads the units that stand apart from the names, and refuses a doubtful one.
- sideways.py turns a table that has its parameters down the side.
- columns.py decides what each column holds, and words.py has the usual headings.
- plant.py reads a table of one plant. A table of scenarios is read in sweeps/changes.py.
- writing.py writes a table in the format that the file's ending names.
- printing.py chooses what a table of plans shows in a terminal or a paper.
- workbook.py reads xlsx. It is imported on use, as openpyxl is slow to load.
- number_formats.py reads what a cell's format says of its number.
- sheet_xml.py finds the merged, hidden and raised parts of a sheet, which openpyxl skips.
- workbook_writing.py writes xlsx.
- rows.py has the types of a row and of an open table.
"""

from formulation.files.tables.writing import check_output, to_csv, write_table

__all__ = ["check_output", "to_csv", "write_table"]
