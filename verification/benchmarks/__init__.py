"""Benchmarks. Each figure is a ratio of things timed side by side, with a warm cache, and comes with its accuracy."""
