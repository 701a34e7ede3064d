"""The parts of `formulation sweep` that need pandas, and so are imported only when it runs."""
