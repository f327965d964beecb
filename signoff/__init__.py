"""Evidence for sign-off: proofs, injected faults, a long run, netlist simulation and coverage.

docs/checks.md describes each. This package works in a checkout, and the wheel leaves it out.
"""
