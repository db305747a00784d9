"""The two ways in which what we are given can be wrong."""


class InputError(ValueError):
    """A file, model or setting that cannot be used. The message names the place and the cause.

    >>> fmsg.Parameters(delta=3)
    Traceback (most recent call last):
    fmsg.errors.InputError: parameter delta must be between 0 and 2, not 3.0
    """

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows in place of a traceback."""
        return [f"InputError: {self}"]


class InfeasibleError(ValueError):
    """What an instance's `evaluate` raises for a solution that breaks a constraint.

    >>> fmsg.Knapsack([5], [[0]], weights=[3], capacity=2).evaluate({"items": [0]})
    Traceback (most recent call last):
    fmsg.errors.InfeasibleError: weight 3 exceeds the capacity 2
    """


def in_one_line(error: BaseException) -> str:
    """What went wrong, beginning with the file if there is one."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return " ".join(str(error).splitlines())
