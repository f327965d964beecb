// Five pipeline stages hold well-formed frames: samples, then FLUSH beats, the last of them marked.
//
// Entry i of `open` and `left` is the state of the frame after the beat in stage i, and entry i + 1
// the state before it.
module beat_rules #(
    parameter int FLUSH = 2,
    parameter int QUIET = 0  // from this `calm` on, no frame is open ahead of stage 0
) (
    input  logic            clk, rst, enable, started,
    input  logic            sent, sent_last,  // a sample enters stage 0
    input  logic [4:0]      beat, closes,
    input  logic [6:0]      calm,             // enabled clocks since the input's last frame ended
    output logic [5:0]      open,             // more samples must follow
    output logic [5:0][2:0] left              // flush beats to come
);

  always_ff @(posedge clk) begin
    if (enable) begin
      open <= {open[4:0], open[0]};
      left <= {left[4:0], left[0] == 0 ? 3'd0 : left[0] - 3'd1};
    end
    if (sent) {open[0], left[0]} <= {!sent_last, sent_last ? 3'(FLUSH) : 3'd0};
    if (rst) {open, left} <= 0;
  end

  for (genvar i = 0; i < 5; i++) begin : stage
    always_comb if (started) begin
      is_a_state : assert (left[i+1] <= (open[i+1] ? 0 : FLUSH));
      if (left[i+1] != 0) flushes : assert (beat[i] && !open[i] && left[i] == left[i+1] - 1);
      else if (beat[i]) takes_a_sample : assert (left[i] == (open[i] ? 0 : FLUSH));
      else waits : assert (open[i] == open[i+1] && left[i] == 0);
      if (beat[i]) marks_the_close : assert (closes[i] == (left[i+1] == 1));
    end
  end

  for (genvar i = 0; i < 6; i++) begin : settles
    always_comb if (started && calm > QUIET + i) begin
      flush_passes : assert (!open[i] && (left[i] == 0 || left[i] + calm <= QUIET + FLUSH + i));
    end
  end

endmodule
