"""Chooses a design's word lengths, and quantises its channel to them."""
