"""The errors that reebspace raises on purpose."""


class InputError(ValueError):
    """Something the user can put right. The message is one line that names the cause and the fix."""


class MemoryLimitError(InputError):
    """The work does not fit the memory that it may use."""


class SelfCheckError(RuntimeError):
    """Two computations that must agree did not. This is a bug in reebspace."""
