"""The compiled twins of the floating-point reference and the golden model."""
