"""First-order systems, one file each. They know nothing of meshes or solvers."""
