"""The floating-point reference: the specification of the float engines."""
