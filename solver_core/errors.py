"""The root of the tree of exceptions."""


class ChainLPError(Exception):
    """Anything that chainlp raises on purpose."""


class ProblemError(ChainLPError, ValueError):
    """Bad input. The message names the cause and the place: field and index, or file and line."""


class TooLargeError(ProblemError):
    """Input past a limit. The message gives the size and the limit."""
