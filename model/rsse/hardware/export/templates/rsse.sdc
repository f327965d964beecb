# rsse_top has one clock, and every port is synchronous to it. Put in your own period, and the part
# of it that a signal spends outside the core, in ns. Vivado reads this file as XDC.
# Inside a larger design, constrain that design's clock and ports instead.
set period 11.1
set outside [expr {0.2 * $$period}]

create_clock -name clk -period $$period [get_ports clk]

set inputs [get_ports {${inputs}}]
set_input_delay -clock clk -max $$outside $$inputs
set_input_delay -clock clk -min 0 $$inputs
set_output_delay -clock clk -max $$outside [all_outputs]
set_output_delay -clock clk -min 0 [all_outputs]
