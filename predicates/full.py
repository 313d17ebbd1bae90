"""The signal by which a kernel asks for more room."""


class Full(Exception):
    """A kernel ran out of room in a buffer. Its caller grows the buffer and calls again."""
