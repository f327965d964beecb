"""One interface to every engine."""
