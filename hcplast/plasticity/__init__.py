"""From a crystal-plasticity case to a dual problem, and through its load steps."""
