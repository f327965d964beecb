// For any codes, weights, offsets, gaps, stalls and resets, each of the equaliser's samples is the
// floored and saturated filter of its own frame, worked out here in words too wide to overflow.
//
// It assumes that new weights and offsets show only while the equaliser is idle: see streams.sv.
`define EQUALISER filter_proof.dut

module filter_proof #(
    parameter int TAPS = 3, DELAY = 1, GAP = 2,
    parameter int ADC_BITS = 2, WEIGHT_BITS = 2, WEIGHT_FRACTION_BITS = 1, SAMPLE_BITS = 4
) (
    input logic clk, rst, enable, hold, s_valid, s_last,
    input logic [1:0][ADC_BITS-1:0] s_codes,
    input logic [TAPS-1:0][1:0][1:0][WEIGHT_BITS-1:0] weights,
    input logic [1:0][ADC_BITS:0] offsets
);

  // Two bits beyond what adding any 2 * TAPS products of a weight and a level can need.
  typedef logic signed [ADC_BITS+2+WEIGHT_BITS+$clog2(2*TAPS)+1:0] wide;
  localparam int MOST = 2 ** (SAMPLE_BITS - 1) - 1;

  wire idle, s_ready, m_valid, m_last;
  wire [1:0][SAMPLE_BITS-1:0] m_samples;
  rsse_equaliser #(TAPS, DELAY, GAP, ADC_BITS, WEIGHT_BITS, WEIGHT_FRACTION_BITS, SAMPLE_BITS) dut (.*);

  logic started = 1'b0;
  logic [$bits({weights, offsets})-1:0] tables_before;
  always_ff @(posedge clk) {started, tables_before} <= {started || rst, weights, offsets};
  always_comb if (started) assume (idle || {weights, offsets} == tables_before);

  wire [5:0] age;
  wire pads, beat, ends;
  equaliser_rules frames (.open(), .pause(), .*);

  // Each beat passes three stages, and then joins the levels that its frame has had, newest first.
  logic [4:0] beats, due, closes;
  logic [2:0][1:0][ADC_BITS+1:0] levels;
  logic [TAPS-1:0][1:0][ADC_BITS+1:0] history;
  logic filling;  // the sums have had a frame's first beat, and not its last
  wire [1:0][ADC_BITS+1:0] level;
  wire [TAPS-1:0][1:0][ADC_BITS+1:0] window = {history, levels[2]};

  always_ff @(posedge clk) begin
    if (enable) begin
      {beats, due, closes} <= {beats[3:0], beat, due[3:0], beat && age >= DELAY, closes[3:0], ends};
      levels <= {levels[1:0], level};
      if (beats[2]) {filling, history} <= closes[2] ? '0 : {1'b1, window};
    end
    if (rst) {beats, due, closes, filling, history} <= 0;
  end

  for (genvar h = 0; h < 2; h++) begin : head
    wire wide exact = 2 * $signed(s_codes[h]) + 1 - $signed(offsets[h]);
    assign level[h] = pads ? 0 : exact;
    always_comb if (started) begin
      level_fits : assert (pads || $signed(level[h]) == exact);
      if (beats[0]) has_its_level : assert (dut.head[h].level_reg == levels[0][h]);
    end
    // No level is the most negative word. The products' width relies on it.
    wire [TAPS+2:0][1:0][ADC_BITS+1:0] line = {history, levels};
    for (genvar i = 0; i < TAPS + 3; i++) begin : held
      always_comb if (started && (i > 2 || beats[i%3])) is_in_range : assert (line[i][h] != 2 << ADC_BITS);
    end
  end

  function automatic wide term(int t, int o, int h, logic [1:0][ADC_BITS+1:0] pair);
    return wide'($signed(weights[t][o][h])) * wide'($signed(pair[h]));
  endfunction

  // What taps `first` and later add to output `o`, when tap `first` takes the newest of `run`.
  function automatic wide sum(int first, int o, logic [TAPS-1:0][1:0][ADC_BITS+1:0] run);
    wide total = 0;
    for (int t = TAPS - 1; t >= first; t--) total += term(t, o, 0, run[t-first]) + term(t, o, 1, run[t-first]);
    return total;
  endfunction

  for (genvar o = 0; o < 2; o++) begin : out
    for (genvar t = 0; t < TAPS; t++) begin : tap
      always_comb if (started) begin
        if (beats[1]) begin
          has_its_a_term : assert (dut.out[o].tap[t].a_term_reg == term(t, o, 0, levels[1]));
          has_its_b_term : assert (dut.out[o].tap[t].b_term_reg == term(t, o, 1, levels[1]));
        end
        if (beats[2]) begin
          has_its_pair : assert (
              $signed(dut.out[o].tap[t].pair_reg) == term(t, o, 0, levels[2]) + term(t, o, 1, levels[2]));
        end
        if (t > 0) never_overflows : assert ($signed(dut.out[o].tap[t].sum_reg) == sum(t, o, history));
        if (t > 0 && !filling) is_empty_between_frames : assert (dut.out[o].tap[t].sum_reg == 0);
      end
    end

    wide total, floored;
    always_ff @(posedge clk) begin
      if (enable) {total, floored} <= {sum(0, o, window), wide'(total >>> WEIGHT_FRACTION_BITS)};
    end
    wire signed [SAMPLE_BITS-1:0] sample = floored > MOST ? MOST : floored < ~MOST ? ~MOST : floored;

    always_comb if (started) begin
      if (due[3]) total_never_overflows : assert ($signed(dut.out[o].tap[0].sum_reg) == total);
      if (due[4]) is_the_filter : assert (m_samples[o] == sample);
    end
  end

  wire [3:0] open_behind;
  gap_rules #(3, 0) stages (
      started, {beats[0], beats[1], beats[2]}, {closes[0], closes[1], closes[2]}, filling, 3'd0, open_behind,
  );

  always_comb if (started) begin
    keeps_time : assert (dut.valid_reg == due && dut.beat_reg == beats[2:0] && (dut.last_reg & beats) == closes);
    leaves_in_time : assert (m_valid == due[4] && (m_valid && m_last) == closes[4]);
    samples_are_beats : assert ((due & ~beats) == 0 && (closes & ~due) == 0);
    sums_follow_the_frame : assert (open_behind[3] == (age != 0) && (filling || history == 0));
    idle_is_empty : assert (!idle || !filling && beats[2:0] == 0);

    can_saturate : cover (m_valid && out[0].floored > MOST && out[1].floored < ~MOST);
    can_use_every_bit : cover (due[3] && ^dut.out[0].tap[0].sum_reg[dut.SUM_BITS-1-:2]);
    can_overlap_frames : cover (m_valid && m_last && beats[1]);
  end

endmodule
