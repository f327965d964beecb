// A line that cannot be refused leaves FLUSH clocks free after each frame, for its receiver's flush.
//
// The slots move towards slot 0 on every enabled clock. Entry i of `open` and `left` is the
// receiver's state when slot i reaches it, so entry SLOTS is what the whole line leaves behind.
module gap_rules #(
    parameter int SLOTS = 5,
    parameter int FLUSH = 2
) (
    input  logic                started,
    input  logic [SLOTS-1:0]    full, last,
    input  logic                open_now,
    input  logic [2:0]          left_now,
    output logic [SLOTS:0]      open,
    output logic [SLOTS:0][2:0] left
);

  assign {open[0], left[0]} = {open_now, left_now};

  for (genvar i = 0; i < SLOTS; i++) begin : slot
    assign open[i+1] = full[i] ? !last[i] : open[i];
    assign left[i+1] = full[i] && last[i] ? FLUSH : left[i] == 0 ? 0 : left[i] - 1;
    always_comb if (started && full[i]) meets_no_flush : assert (left[i] == 0);
  end

endmodule
