"""Plain Python that turns a model into the arrays that the solvers read and work in."""
