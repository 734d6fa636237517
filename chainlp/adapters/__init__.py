"""chainlp as a solver of PuLP, CVXPY and Pyomo. Each module needs the extra of its name."""
