"""Reads and writes the CPLEX LP format. Read reader.py first: it has the grammar."""
