// A reset of CLOCKS clocks. The design's registers start at any value, so this stands for a reset
// at any time. rsse_wide makes every reset longer than that.
module waking #(
    parameter int CLOCKS = 4
) (
    input  logic clk,
    output logic rst
);

  logic [CLOCKS-1:0] left = '1;
  always_ff @(posedge clk) left <= left >> 1;
  assign rst = left[0];
  always_comb is_unbroken : assert ((left & (left + 1'b1)) == 0);

endmodule
