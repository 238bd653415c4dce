"""Material points and Taylor aggregates, with the closed forms and independent solvers that check them."""
