"""The version of cfbench, where any part may import it."""

__version__ = "0.1.0"
