"""The errors that this package raises on purpose."""


class RtbError(ValueError):
    """Bad input or a failed write. The message names the place and the cause."""


class ConvergenceError(RtbError):
    """The quadrature reached its largest grid without passing its stopping test."""
