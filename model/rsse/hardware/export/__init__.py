"""A design as a folder that a hardware team can use without Python."""
