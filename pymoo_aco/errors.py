"""How misuse is reported."""


class UsageError(ValueError):
    """A setting, a problem or a folder cannot be used. The message says why, and what to do."""
