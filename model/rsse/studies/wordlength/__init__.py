"""The word-length study."""
