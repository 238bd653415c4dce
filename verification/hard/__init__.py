"""Problems that are hard in primal form, and the primal solvers that the dual is compared with on them."""
