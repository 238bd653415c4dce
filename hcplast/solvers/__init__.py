"""Maximise the dual functional of a slab, and march from slab to slab."""
