"""The two faults that a user can mend. Each message names the cause and the fix."""


class InputError(ValueError):
    """A data file or a parameter value cannot be used. One line for each problem."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))


class ModelError(ValueError):
    """A Pyomo model is not a smooth NLP, so IPOPT's answer to it could not be trusted."""
