"""chainlp as a solver of PuLP, CVXPY, Pyomo and linopy. Each module needs the extra of its name."""
