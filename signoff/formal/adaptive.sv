// The adaptive front end's streams, for any codes, tables, stalls and resets. Its output obeys
// AXI4-Stream, a frame's own beats give one word each, and every frame ends, with one `last`.
// Only the rate is assumed: it is one that the registers accept.
//
// streams.sv assumes nothing about the core's input, so its rules hold behind this stream too.
module adaptive_proof #(
    parameter int DECIMATION = 1, INTERPOLATOR_TAPS = 8, DELAY = 0
) (
    input logic clk, rst, hold, s_valid, s_last, m_ready,
    input logic [3:0] s_codes,
    input logic [8*(DELAY+1)-1:0] weights,
    input logic [5:0] offsets,
    input logic [26:0] rate,
    input logic [15*18-1:0] any_loops,
    input logic [17*5-1:0] slicer_tables
);

  localparam int MIDDLE = INTERPOLATOR_TAPS / 2, LAG = DELAY + 35, STAGES = DECIMATION > 1 ? 9 : 5;

  logic started = 1'b0, was_reset;
  always_ff @(posedge clk) {started, was_reset} <= {started || rst, rst};
  always_comb assume (!rate[26] && rate[25:23] != 0);

`ifdef SEARCH
  wire [15*18-1:0] loops = 0;
  always_comb assume (rst == !started && rate == 27'h1000000 && !hold);
`else
  wire [15*18-1:0] loops = any_loops;
`endif

  wire idle, s_ready, m_valid, m_last, m_erased;
  wire [3:0] m_samples;
  rsse_adaptive #(
      .TAPS(DELAY + 1), .DELAY(DELAY), .DECIMATION(DECIMATION), .INTERPOLATOR_TAPS(INTERPOLATOR_TAPS),
      .ADC_BITS(2), .LEVEL_BITS(6), .INTERPOLATOR_BITS(4), .WEIGHT_BITS(2), .UPDATE_BITS(0), .SAMPLE_BITS(2)
  ) dut (.*);

  wire sent = s_valid && s_ready, taken = m_valid && m_ready;
  wire running = dut.running_reg, closed = dut.closed_reg, drained = dut.drained_reg;

  // ---- The output buffer
  wire steady, spare = dut.output_buffer.spare_valid_reg, spare_last = dut.output_buffer.spare_reg[5];
  steady_channel #(6) out (clk, rst, m_valid, m_ready, {m_last, m_erased, m_samples}, steady);

  logic [2:0] words, frames;  // that are due, and have ended at the input
  logic in_frame;
  always_ff @(posedge clk) begin
    words <= words + (dut.beat && dut.own_reg[LAG]) - taken;
    frames <= frames + (sent && s_last) - (taken && m_last);
    if (sent) in_frame <= !s_last;
    if (rst) {words, frames, in_frame} <= 0;
  end

  // ---- The decimator holds the frame's end in one place, and nothing behind it.
  wire pads = dut.decimator.pads_reg;
  wire [5:0] place = dut.decimator.place_reg;
  wire [STAGES-1:0] levels = dut.decimator.closes_reg, ends = levels & dut.decimator.last_reg;

  // ---- The window, and the line of beats. In each the frame's own are one unbroken run.
  wire [MIDDLE:0] window = dut.interpolator.own_reg;
  wire [LAG-1:0] line = dut.own_reg;
  wire [3:0] waits = dut.interpolator.wait_reg, skip = dut.interpolator.skip_reg;
  wire due = dut.interpolator.due_reg;

  function automatic logic is_run(input logic [63:0] bits);
    return ((bits + (bits & -bits)) & bits) == 0;
  endfunction

  // ---- Progress. Once a frame's last code has come, every enabled clock lowers this number.
  wire [STAGES-1:0] ends_to_go = {<<{ends}};
  wire [MIDDLE:0] window_to_go = {<<{window}};
  wire [LAG-1:0] line_to_go = {<<{line}};
  wire [79:0] rank = !drained || window != 0
      ? {1'b1, 79'({!drained, pads, ~place, ends_to_go, drained ? window_to_go : '0, ~skip, ~dut.interpolator.phase_reg})}
      : 80'({line_to_go, waits});
  logic [79:0] rank_before;
  logic was_ending, was_enabled;
  always_ff @(posedge clk) {rank_before, was_ending, was_enabled} <= {rank, closed, dut.enable};

  always_comb if (started) begin
    output_is_steady : assert (steady);
    only_a_full_output_stalls : assert (dut.enable == !(spare || was_reset) && (m_valid || !spare));
    reset_empties : assert (!was_reset || !(running || m_valid));
    none_is_lost_or_repeated : assert (words == 3'(m_valid) + spare);
    one_last_a_frame : assert (frames == 3'(closed) + (m_valid && m_last) + (spare && spare_last));
    idle_is_empty : assert (idle == (!in_frame && frames == 0 && words == 0));
    obeys_hold : assert (!(s_ready && hold) || in_frame);
    takes_input : assert (s_ready || !dut.enable || closed || hold && !in_frame || due && skip == 0);

    phases_follow : assert (in_frame == (running && !closed) && running >= closed && closed >= drained);
    holds_the_end : assert (closed && !drained ? $onehot({pads, ends}) : {pads, ends} == 0);
    stays_in_a_block : assert (place < DECIMATION && (in_frame || pads || place == 0));
    none_follows_the_end : assert (in_frame || pads || (levels & ((ends & -ends) - 1'b1)) == 0);

    if (!running) begin
      nothing_is_due : assert (was_reset || !line[LAG-1]);
    end else begin
      step_is_positive : assert (dut.step >= 27'h37ffff && dut.step < 27'h4480000);
      waits_for_levels : assert (due == (waits == 0));
      are_runs : assert (is_run(window) && is_run(line) && (drained || window == 0 || window[0]));
      if (line != 0) begin
        window_is_full : assert (window[MIDDLE] || drained && window == 0);
        line_ends_with_the_frame : assert (line[0] || window == 0);
      end else if (due && window == 0) begin
        starts_the_clock : assert (skip == MIDDLE + 1 && !drained && levels[STAGES-1:1] == 0);
      end else begin
        first_level_is_read : assert (
            waits <= MIDDLE + 1 && (window == 0 ? waits == MIDDLE + 1 && !drained : window >> (MIDDLE - waits) == 1));
      end
    end
    if (was_ending && closed) begin
      frames_end : assert (was_enabled ? rank < rank_before : rank == rank_before);
    end

    can_end_a_frame_in_a_stall : cover (spare && spare_last);
    can_start_behind_a_frame : cover (in_frame && frames == 1);
  end

endmodule
