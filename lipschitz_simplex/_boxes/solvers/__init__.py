"""Linear and quadratic programs. Their solutions guide a proof, but are never trusted."""
