"""The Verilog sources, the top module that sets their parameters, and Verilator."""
