"""A simulation as a job: its output, its checkpoints, and stopping and resuming it."""
