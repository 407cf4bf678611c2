from lab import lab  # noqa: F401
