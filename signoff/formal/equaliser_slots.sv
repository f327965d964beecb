// The equaliser's slots for streams.sv: its five stages, then the codes that wait for later ones.
// The framer never refuses a sample.
module equaliser_slots #(
    parameter int DELAY = 1
) (
    input  logic             started,
    input  logic [6:0]       calm,
    input  logic             framer_open,
    input  logic [2:0]       framer_left,
    output logic [DELAY+4:0] full, last,
    output logic             open,    // at the input
    output logic             resting  // the input may be refused
);

  localparam int FLUSH = `DATAPATH.MEMORY + 1, PAUSE = `EQUALISER.PAUSE;

  wire [5:0] pause, age;
  wire pads;
  equaliser_rules frames (.beat(), .ends(), .*);
  assign resting = pause != 0;

  for (genvar i = 0; i < 5; i++) begin : stage
    assign {full[4-i], last[4-i]} = {`EQUALISER.valid_reg[i], `EQUALISER.last_reg[i]};
    always_comb if (started && calm > DELAY + i) in_time : assert (!full[4-i]);
  end
  for (genvar k = 0; k < DELAY; k++) begin : beats_ago
    assign full[DELAY+4-k] = age > k && (!pads || pause + k >= PAUSE);
    assign last[DELAY+4-k] = pads && pause + k == PAUSE;
  end

  wire [5:0] open_behind;
  wire [5:0][2:0] left_behind;
  gap_rules #(5, FLUSH) gaps (
      started, full[4:0], last[4:0], framer_open, framer_left, open_behind, left_behind
  );
  wire [5:0] soonest = (pads ? 0 : pause) + (age < DELAY ? DELAY - age : 0);  // clocks to a sample

  always_comb if (started) begin
    never_refused : assert (!(`DATAPATH.enable && `FRAMER.s_valid) || `FRAMER.s_ready);
    next_frame_keeps_the_gap : assert (left_behind[5] <= soonest);
    framer_follows : assert (open_behind[5] == (age > DELAY));
    pause_passes : assert (pause == 0 || pause + calm <= PAUSE);
  end

  if (DELAY <= FLUSH) begin : tight
    always_comb if (started) can_follow_the_flush : cover (full[0] && `SEQUENCER.beat_reg[0] && `SEQUENCER.closes_reg[0]);
  end

endmodule
