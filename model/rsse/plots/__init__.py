"""The figures of the studies and of a fit."""
