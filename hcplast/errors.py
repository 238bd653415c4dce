"""The two failures that a user can act on."""


class InputError(ValueError):
    """Bad input. The message names the file, the key and the cause, where there are such. Exit status 2."""


class ConvergenceError(RuntimeError):
    """The solver could not go on. The message gives the time, the place and a remedy. Exit status 3."""
