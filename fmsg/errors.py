"""The two ways in which what we are given can be wrong."""


class InputError(ValueError):
    """A file, model or setting that cannot be used. The message names the place and cause."""


class InfeasibleError(ValueError):
    """A proposed solution that breaks a constraint of its instance."""
