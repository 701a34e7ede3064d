"""The files that `formulation init` copies."""
