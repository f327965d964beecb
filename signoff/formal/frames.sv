// Every beat between the framer and the release of decisions belongs to a well-formed frame:
// samples, the first of them marked, then MEMORY + 1 flush beats.
//
// Stages 0 to 3 are rsse_sequencer's pipeline and stage 4 is the survivors' step. beats.sv describes the
// parameter and the last three ports.
module frame_rules #(
    parameter int QUIET = 0
) (
    output logic            started,  // there has been a reset
    input  logic [6:0]      calm,
    output logic [5:0]      open,
    output logic [5:0][2:0] left
);

  localparam int FLUSH = `DATAPATH.MEMORY + 1;
  wire clk = `DATAPATH.clk, rst = `DATAPATH.rst, enable = `DATAPATH.enable;

  logic started_reg = 1'b0;
  always_ff @(posedge clk) if (rst) started_reg <= 1'b1;
  assign started = started_reg;

  wire sent = `FRAMER.s_valid && `FRAMER.s_ready, sent_last = `FRAMER.s_last;
  wire [4:0] beat = {`TRELLIS.stepped, `SEQUENCER.beat_reg};
  wire [4:0] closes = {`TRELLIS.stepped_closes, `SEQUENCER.closes_reg};
  beat_rules #(FLUSH, QUIET) beats (.*);

  for (genvar i = 0; i < 4; i++) begin : ahead_of_the_loop
    always_comb if (started && beat[i]) begin
      marks_a_sample : assert (`SEQUENCER.sample_reg[i] == (left[i+1] == 0));
      marks_the_first : assert (`SEQUENCER.first_reg[i] == (left[i+1] == 0 && !open[i+1]));
    end
  end

  always_comb if (started) begin
    framer_is_open : assert (`FRAMER.open_reg == open[0]);
    framer_flushes : assert (`FRAMER.flush_reg == FLUSH'((1 << left[0]) - 1));
    // A beat carries out the step of the sample before it.
    step_is_due : assert (`SEQUENCER.looked_up_reg == (open[4] || left[4] == FLUSH));
    if (beat[4])
      step_was_due : assert (`TRELLIS.stepped_sample == (open[5] || left[5] == FLUSH));
  end

endmodule
