"""Measurements by simulation: BER, loss, the choice of trellis and word lengths."""
