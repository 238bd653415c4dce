"""Crystal plasticity by the hidden-convexity dual method."""

from hcplast.errors import ConvergenceError, InputError

__version__ = "0.1.0"
__all__ = ["ConvergenceError", "InputError", "__version__"]
