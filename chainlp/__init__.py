"""A simplex solver and HTTP service for block-structured linear programs."""
