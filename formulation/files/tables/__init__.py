"""Tables in files: CSV, xlsx and LaTeX. Users' text stays text in each."""

from formulation.files.tables.writing import check_output, to_csv, write_table

__all__ = ["check_output", "to_csv", "write_table"]
