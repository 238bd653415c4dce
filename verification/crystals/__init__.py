"""What the studies and tests of the four crystal models share."""
