"""A distributed island-model optimizer."""

__version__ = "0.1.0"
