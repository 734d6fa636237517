"""The root of the tree of exceptions, all in this file.

It lies apart from the model so that it loads without NumPy, which `chainlp --help` must not wait for.
"""


class ChainLPError(Exception):
    """Anything that chainlp raises on purpose."""


class ProblemError(ChainLPError, ValueError):
    """Bad input. The message names the cause and the place: field and index, or file and line."""


class TooLargeError(ProblemError):
    """Input past a limit. The message gives the size and the limit."""
