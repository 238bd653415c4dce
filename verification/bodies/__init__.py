"""Meshes, materials and problems with known answers, for the studies and tests of bounded bodies."""
