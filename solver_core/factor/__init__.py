"""The chain factorisation A[:, J] = B (I + Λ): its build, its solves and its exchange. See docs/method.md."""
