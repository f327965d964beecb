"""Error events, and the error rates and losses that they predict."""
