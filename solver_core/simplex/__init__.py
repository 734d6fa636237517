"""The primal and dual simplex methods on the chain factorisation."""
