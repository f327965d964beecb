`timescale 1ns / 1ps
`default_nettype none

// Shifts a signed word down, which floors, and saturates it. A negative SHIFT is up.
// Model: rsse.fixed.rescale.
module rsse_rescale #(
    parameter VALUE_BITS = 8,
    parameter SHIFT      = 1,
    parameter BITS       = 4
) (
    input  wire [VALUE_BITS-1:0] value,
    output wire [      BITS-1:0] word
);

  localparam UP = SHIFT < 0 ? -SHIFT : 0;
  localparam DOWN = SHIFT + UP;
  localparam TOP = VALUE_BITS + UP + DOWN + BITS - 1;

  // The padding lets the binary point lie anywhere.
  wire negative = value[VALUE_BITS-1];
  wire [TOP:0] padded = {{(UP + DOWN + BITS) {negative}}, value} << UP;
  wire fits = padded[TOP:DOWN+BITS-1] == {(VALUE_BITS + UP + 1) {negative}};
  wire unused = &padded;

  assign word = fits ? padded[DOWN+:BITS] : {negative, {(BITS - 1) {!negative}}};

endmodule

`default_nettype wire
