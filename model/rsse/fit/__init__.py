"""Estimates a channel from a capture and the bits that were written."""
