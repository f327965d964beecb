"""What is done with the Verilog: export, registers, co-simulation and synthesis."""
