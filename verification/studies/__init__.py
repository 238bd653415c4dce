"""The studies: each module has a function `run(level) -> Iterator[Check]`."""
