"""The two kinds of failure that reach a user as one message, with no traceback."""


class Failure(Exception):
    """The job could not be done; the message names the cause. Exit status 1."""


class BadInput(Failure, ValueError):
    """A file, flag or value is wrong. Exit status 2."""
