"""The studies: each module has a function `run(level) -> Iterator[Check]`. See docs/verification.md."""

# Studies start in this order, after any that are not listed, so that the last to finish are short.
LONGEST_FIRST = (
    "elastodynamics",
    "elastostatics",
    "navier_stokes",
    "heat",
    "transport",
    "burgers",
    "hamilton_jacobi",
    "rigid_body",
    "algebraic",
)
