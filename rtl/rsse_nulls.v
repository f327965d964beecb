`timescale 1ns / 1ps
`default_nettype none

// Whether the target has a spectral null at DC or at the Nyquist frequency. Model: rsse.fixed.nulls.
//
// It compares a tone's energy with that of a transition out of the tone, each summed over both
// axes. With a constant table it needs no logic. Latency: 1 clock.
module rsse_nulls #(
    parameter MEMORY      = 1,
    parameter BRANCH_BITS = 10,
    parameter SHARE       = 1
) (
    input  wire                                     clk,
    input  wire [2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] energy_table,  // entry i: window 2*i + 1
    output reg  [                              1:0] nulls          // {Nyquist, DC}
);

  localparam ENERGY_BITS = BRANCH_BITS - 1;
  localparam SHIFT = SHARE > 1 ? 5 : 6;

  // The lowest bit in `energy_table` of a tone whose newest symbol is positive. With `is_negated`
  // set, all the older symbols are negated.
  function integer energy_offset(input integer axis, input integer alternates, input integer is_negated);
    integer lag, label;
    begin
      label = 2 * axis + 1;
      for (lag = 1; lag <= MEMORY; lag = lag + 1) begin
        label = label + ((2 * axis + (1 + alternates * lag + is_negated) % 2) << 2 * lag);
      end
      energy_offset = label / 2 * ENERGY_BITS;
    end
  endfunction

  genvar f, t;
  generate
    for (f = 0; f < 2; f = f + 1) begin : frequency
      for (t = 0; t < 2; t = t + 1) begin : pattern
        localparam SUM_AXIS = energy_offset(0, f, t), DIFFERENCE_AXIS = energy_offset(1, f, t);
        wire [ENERGY_BITS:0] energy =
            {1'b0, energy_table[SUM_AXIS+:ENERGY_BITS]} + {1'b0, energy_table[DIFFERENCE_AXIS+:ENERGY_BITS]};
      end
      wire is_null = {pattern[0].energy, {SHIFT{1'b0}}} <= {{SHIFT{1'b0}}, pattern[1].energy};
    end
  endgenerate

  always @(posedge clk) nulls <= {frequency[1].is_null, frequency[0].is_null};

  wire unused = &energy_table;

endmodule

`default_nettype wire
