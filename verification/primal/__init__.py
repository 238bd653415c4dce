"""A displacement finite-element solver for crystal plasticity, in NumPy and SciPy alone.

It reads the numbers in hcplast's case description and shares no numerics with hcplast, so that the two can check
each other. The entry points are `cell.solve` for periodic cells and `body.solve` for bounded meshes.
"""
