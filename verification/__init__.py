"""Checks of hcplast against independent solvers and reference results."""
