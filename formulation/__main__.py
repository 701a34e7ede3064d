"""`python -m formulation`."""

from formulation.cli import main

if __name__ == "__main__":
    main()
