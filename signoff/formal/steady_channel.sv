// AXI's rule for the sender on any channel: nothing is valid in the clock after a reset, and
// what is valid stays, unchanged, until it is taken or a reset comes. `steady` means nothing before
// the first clock. The rule that nothing is valid during a reset is asserted at each port.
module steady_channel #(
    parameter int WIDTH = 1
) (
    input  logic             clk, rst, valid, ready,
    input  logic [WIDTH-1:0] payload,
    output logic             steady
);

  logic was_reset, waited;
  logic [WIDTH-1:0] offered;
  always_ff @(posedge clk) {was_reset, waited, offered} <= {rst, valid && !ready, payload};

  assign steady = was_reset ? !valid : rst || !waited || valid && payload == offered;

endmodule
