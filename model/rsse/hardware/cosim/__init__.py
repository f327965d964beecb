"""Checks under cocotb that the Verilog equals the golden model."""
