"""One reader for each format. All of them return a ``Source``."""
