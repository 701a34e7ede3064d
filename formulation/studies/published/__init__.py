"""Figures from Lu, Gu, Yang, Wang and Chen, IEEE Access, 2024, doi 10.1109/ACCESS.2024.3393149.

example1.dat       the values of Example 1 that give the paper's numbers
example1.csv       its optimum, as printed
payment_terms.csv  Table 2, as printed
sensitivity.csv    Tables 3 to 6, as printed. Two rows are blank: our scan is not legible there.
"""

from pathlib import Path

FOLDER = Path(__file__).parent
EXAMPLE1 = FOLDER / "example1.dat"
