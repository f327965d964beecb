"""Captures, design files and results on disk."""
