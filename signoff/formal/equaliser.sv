// The equaliser's frames, as its ports alone define them: a beat for each code, then DELAY beats
// of padding. All but a frame's first DELAY beats give a sample. streams.sv and filter.sv use this.
module equaliser_rules (
    input  logic       started,
    output logic       open,    // more codes must follow
    output logic [5:0] pause,   // clocks for which the input must still wait
    output logic [5:0] age,     // the frame's beats so far, up to DELAY + 1
    output logic       pads, beat, ends
);

  localparam int DELAY = `EQUALISER.DELAY, GAP = `EQUALISER.GAP, PAUSE = DELAY > GAP ? DELAY : GAP;
  wire clk = `EQUALISER.clk, rst = `EQUALISER.rst, enable = `EQUALISER.enable;
  wire sent = `EQUALISER.s_valid && `EQUALISER.s_ready, sent_last = `EQUALISER.s_last;

  wire [5:0] padded = PAUSE - pause;
  assign pads = pause != 0 && padded < DELAY;
  assign beat = sent || pads;
  assign ends = DELAY == 0 ? sent && sent_last : pads && padded == DELAY - 1;

  always_ff @(posedge clk) begin
    if (enable && pause != 0) pause <= pause - 1;
    if (sent) {open, pause} <= {!sent_last, sent_last ? 6'(PAUSE) : 6'd0};
    if (enable && beat) age <= ends ? 0 : age + (age <= DELAY);
    if (rst) {open, pause, age} <= 0;
  end

  always_comb if (started) begin
    is_a_state : assert (pause <= (open ? 0 : PAUSE) && age <= DELAY + 1);
    has_its_age : assert (pads ? age > padded : open == (age != 0));
    is_open : assert (`EQUALISER.open_reg == open);
    pauses : assert (`EQUALISER.pause_reg == ~({PAUSE{1'b1}} << pause));
    counts_its_beats : assert (`EQUALISER.beats_reg == ~({(DELAY + 1) {1'b1}} << age));
  end

endmodule
