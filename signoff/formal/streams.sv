// For any input, stalls and resets: the output obeys AXI4-Stream, and no symbol is lost, repeated
// or reordered. Nothing is assumed, not even that the input obeys AXI4-Stream.
//
// Every place where a sample or its decision can wait is a slot, numbered from the output back.
// The solver picks one sample to watch, and one symbol to ban. The watched sample must always be
// in the slot that its turn gives it, with its `tlast`. Its codes must reach the trellis in that
// turn. Once no survivor holds the banned symbol for it, no later slot may, nor may the output,
// whether as bits or as the signs of LLR words. The channel changes only while no sample needs it.
module stream_rules (
    input logic clk, rst,
    input logic s_axis_tvalid, s_axis_tready, s_axis_tlast,
    input logic m_axis_tvalid, m_axis_tready, m_axis_tlast,
    input logic [$bits(`OUTLET.m_axis_tdata)-1:0] m_axis_tdata,
    input logic [2:0] free  // the solver's to choose
);

  localparam int MEMORY = `DATAPATH.MEMORY, DEPTH = `DATAPATH.DEPTH;
  localparam int STATES = `TRELLIS.STATES, GROUPS = `TRELLIS.GROUPS;
  localparam int INPUT_BITS = `DATAPATH.SAMPLE_BITS, COEFFICIENT_BITS = `DATAPATH.COEFFICIENT_BITS;
  localparam int BRANCH_BITS = `DATAPATH.BRANCH_BITS, METRIC_BITS = `DATAPATH.METRIC_BITS;
  localparam int FLUSH = MEMORY + 1, TAIL = DEPTH - MEMORY, MEMBERS = STATES / GROUPS;
  localparam int INNER = $clog2(MEMBERS), OUTER = $clog2(GROUPS), TREE = INNER + 1 + OUTER;
  // How many slots the equaliser and soft output add.
  localparam int LEAD = `INTAKE.EQUALISER_TAPS > 0 ? `INTAKE.EQUALISER_DELAY + 5 : 0;
  localparam int SOFT = `DATAPATH.LLR_BITS > 0 ? `DATAPATH.LLR_WINDOW + 5 : 0;
  // The slots, in the order in which they empty. Each name is the first of its kind.
  localparam int SPARE = 1, ROW = 2, DELAY = ROW + SOFT, DRAIN = DELAY + TREE, PLACES = DRAIN + TAIL;
  localparam int STEPPED = PLACES + DEPTH - 1, DUE = STEPPED + 1, FRONT = DUE + 1;
  localparam int FILTER = FRONT + 4, SLOTS = FILTER + LEAD;
  // Enabled clocks after a frame's last sample, by which the trellis is empty.
  localparam int EMPTY = LEAD + FLUSH + 5 + TAIL + TREE;

  wire started, enable = `DATAPATH.enable;
  wire [5:0] open;
  wire [5:0][2:0] left;
  logic [6:0] calm;
  frame_rules #(LEAD) frames (.*);

  logic [SLOTS-1:0] full, last;
  logic [SLOTS-1:0] clear;  // of the banned symbol; from DUE on, holds the watched sample's value

  // ---- The watched sample, as the ports show it
  wire sent = s_axis_tvalid && s_axis_tready, taken = m_axis_tvalid && m_axis_tready;
  logic watching, watched_last, excluded;
  logic [1:0] banned;
  logic [$clog2(SLOTS):0] undecided, ahead;
  logic signed [INPUT_BITS:0] u, v;
  wire signed [INPUT_BITS-1:0] a = `FRONT_END.code_a;
  wire signed [INPUT_BITS-1:0] b = `FRONT_END.code_b;
  logic [SLOTS-1:0] here;

  always_ff @(posedge clk) begin
    undecided <= undecided + sent - taken;
    if (watching) begin
      ahead <= ahead - taken;
      watching <= !(taken && ahead == 0);
      if (|(here[STEPPED:0] & clear[STEPPED:0])) excluded <= 1'b1;
    end else begin
      watching <= sent && free[2];
      {watched_last, excluded, banned} <= {s_axis_tlast, 1'b0, free[1:0]};
      ahead <= undecided - taken;
    end
    if (!watching || here >> FILTER != 0) begin
      u <= a + b + 1;
      v <= a - b;
    end
    if (rst) {watching, undecided} <= 0;
  end

  // ---- The output buffer
  localparam int WORD_BITS = `OUTLET.DECISION_BITS;
  wire [1:0] banned_bits = {^banned, banned[0]};
  wire spare_last;
  wire [1:0][WORD_BITS-1:0] spare;
  assign {spare_last, spare} = `OUTLET.output_buffer.spare_reg;
  assign full[SPARE:0] = {`OUTLET.output_buffer.spare_valid_reg, `OUTLET.buffered_valid};
  assign last[SPARE:0] = {spare_last, m_axis_tlast};

  if (SOFT == 0) begin : hard_output
    assign clear[SPARE:0] = {spare != banned_bits, m_axis_tdata[1:0] != banned_bits};
    always_comb if (started) is_two_bits : assert (m_axis_tdata[7:2] == 0);
  end else begin : soft_output
    localparam int MOST = 2 ** (WORD_BITS - 1) - 1;
    wire [1:0][7:0] words = m_axis_tdata;
    wire [SPARE:0][1:0] positive;
    for (genvar k = 0; k < 2; k++) begin : track
      wire signed [7:0] word[2] = '{words[k], 8'($signed(spare[k]))};
      for (genvar i = 0; i <= SPARE; i++) begin : slot
        assign positive[i][k] = word[i] > 0;
        always_comb if (started && full[i]) begin
          is_an_llr_word : assert (word[i] != 0 && -MOST <= word[i] && word[i] <= MOST);
        end
      end
    end
    assign clear[SPARE:0] = {positive[SPARE] != banned_bits, positive[0] != banned_bits};

    sova_slots #(`DATAPATH.LLR_WINDOW, STEPPED - DELAY, EMPTY) sova (
        .undecided(full[STEPPED-1:DELAY]), .undecided_last(last[STEPPED-1:DELAY]),
        .trellis_open(open[5]), .trellis_left(left[5]),
        .full(full[DELAY-1:ROW]), .last(last[DELAY-1:ROW]), .clear(clear[DELAY-1:ROW]), .*
    );
  end

  // ---- The best-state tree, and the delay line beside it
  for (genvar j = 0; j < TREE; j++) begin : delay
    localparam int SLOT = DRAIN - 1 - j;
    logic [STATES-1:0] holds;
    for (genvar n = 0; n < STATES; n++) begin : node
      localparam int G = n / MEMBERS, M = n % MEMBERS;
      if (j < INNER) begin : in_a_group
        assign holds[n] = banned ==
            `BEST_STATE.group[G].within_group.level[j+1].node[M>>(j+1)].entry[METRIC_BITS+:2];
      end else begin : between_groups
        assign holds[n] = banned ==
            `BEST_STATE.between_groups.level[j-INNER].node[G>>(j-INNER)].entry[METRIC_BITS+:2];
      end
    end
    wire from_best, from_tail, tail_last;
    wire [1:0] symbol;
    assign {from_best, from_tail, tail_last, symbol} = `RELEASE.beside_best_state.stages_reg[5*j+:5];
    assign full[SLOT] = from_best || from_tail;
    assign last[SLOT] = from_tail && tail_last;
    assign clear[SLOT] = from_tail ? symbol != banned : holds == 0;
  end

  // ---- The tail of a frame. The next frame stays behind it.
  wire [DEPTH-2:0] filled = `RELEASE.filled_reg;
  for (genvar p = 0; p < TAIL; p++) begin : drain
    localparam int SLOT = PLACES - 1 - p;
    assign {full[SLOT], last[SLOT]} = `RELEASE.drain_reg[4*p+2+:2];
    assign clear[SLOT] = `RELEASE.drain_reg[4*p+:2] != banned;
    always_comb if (started && full[SLOT]) begin
      stays_ahead : assert (p > 0 ? filled >> (p - 1) == 0 : !open[5] && left[5] == 0);
    end
  end

  // ---- The survivors. Their newest places, the histories, run one step ahead while `stepped`.
  wire stepped = `TRELLIS.stepped;
  logic [DEPTH-1:0][STATES-1:0] in_history, in_store;
  for (genvar s = 0; s < STATES; s++) begin : state
    wire [DEPTH-1:0][1:0] history = `TRELLIS.state[s].unit.history;
    wire [DEPTH-1:0][1:0] store = `TRELLIS.state[s].unit.stored << 2 * (MEMORY - 1);
    for (genvar q = 0; q < DEPTH; q++) begin : place
      assign in_history[q][s] = q < MEMORY && history[q] == banned;
      assign in_store[q][s] = q >= MEMORY - 1 && store[q] == banned;
    end
    if (`DATAPATH.LUT4 && `TRELLIS.state[s].FAN_IN == 4) begin : four_way
      always_comb if (started && stepped) begin
        parity_follows_the_choice : assert (
            `TRELLIS.state[s].unit.survivor.two_luts.parity_reg == ^`TRELLIS.state[s].unit.survivor.choice_reg);
      end
    end

    // Between steps, whether for a gap or a stall, the loop stands still.
    wire [METRIC_BITS+3*MEMORY+8*BRANCH_BITS-5:0] loop = {
      `TRELLIS.state[s].unit.source, `TRELLIS.state[s].unit.history, `SEQUENCER.age_reg,
      `TRELLIS.state[s].unit.energies, `TRELLIS.state[s].unit.thresholds, `TRELLIS.newest
    };
    logic [$bits(loop)-1:0] loop_before;
    logic moved;
    always_ff @(posedge clk) {loop_before, moved} <= {loop, rst || `TRELLIS.step};
    always_comb if (started) stands_still : assert (moved || loop == loop_before);
  end

  for (genvar q = 0; q < DEPTH - 1; q++) begin : place
    localparam int SLOT = STEPPED - 1 - q;
    assign full[SLOT] = filled[q];
    assign last[SLOT] = left[5] != 0 && left[5] + q == MEMORY;
    assign clear[SLOT] = in_store[q] == 0 && (stepped ? in_history[q+1] : in_history[q]) == 0;
    always_comb if (started) begin
      if (last[SLOT]) holds_the_last : assert (filled[q]);
      else if (q > 0 && filled[q]) has_no_hole : assert (full[SLOT+1]);
      if (!open[5] && (left[5] == 0 || left[5] + q < MEMORY)) is_flushed : assert (!filled[q]);
    end
  end
  assign full[STEPPED] = stepped && `TRELLIS.stepped_sample;
  assign last[STEPPED] = left[5] == FLUSH;
  assign clear[STEPPED] = in_history[0] == 0;

  // ---- The front end, by the watched sample's product with the first tap on the sum axis
  localparam int TERM_BITS = INPUT_BITS + COEFFICIENT_BITS + 1, POINT = `DATAPATH.COEFFICIENT_FRACTION_BITS;
  wire signed [COEFFICIENT_BITS-1:0] for_u, for_v;
  assign {for_v, for_u} = `DATAPATH.coefficients[2*COEFFICIENT_BITS-1:0];
  wire signed [TERM_BITS-1:0] u_term = u * for_u, v_term = v * for_v, sum = u_term + v_term;
  wire [BRANCH_BITS-1:0] product = (int'(sum) * 2 ** (9 - POINT) + 256) >>> 9;
  assign clear[FILTER-1:DUE] = {
    {`FRONT_END.u_reg, `FRONT_END.v_reg} == {u, v},
    {
      `FRONT_END.product[0].u_term_reg,
      `FRONT_END.product[0].v_term_reg
    } == {u_term, v_term},
    `DATAPATH.blocks.products[BRANCH_BITS-1:0] == product,
    `DATAPATH.blocks.arriving[BRANCH_BITS-1:0] == product,
    `TRELLIS.newest[BRANCH_BITS-1:0] == product
  };
  assign full[DUE] = `SEQUENCER.looked_up_reg;
  assign last[DUE] = left[4] == FLUSH;
  for (genvar i = 0; i < 4; i++) begin : front
    assign full[FILTER-1-i] = `SEQUENCER.beat_reg[i] && `SEQUENCER.sample_reg[i];
    assign last[FILTER-1-i] = left[i] == FLUSH;
  end

  // ---- The input
  wire in_frame, resting;
  if (LEAD == 0) begin : direct
    assign {in_frame, resting} = {open[0], left[0] != 0};
  end else begin : equalised
    assign clear[SLOTS-1:FILTER] = '1;  // filter.sv proves the values
    equaliser_slots #(`INTAKE.EQUALISER_DELAY) equaliser (
        .framer_open(open[0]), .framer_left(left[0]), .open(in_frame),
        .full(full[SLOTS-1:FILTER]), .last(last[SLOTS-1:FILTER]), .*
    );
  end

  logic [$bits(`TABLES)-1:0] tables_before;
  always_ff @(posedge clk) tables_before <= `TABLES;
  always_comb if (started) begin
    tables_change_when_idle : assert (`IDLE || `TABLES == tables_before);
    if (`IDLE) idle_is_empty : assert (`INTAKE.empty && !in_frame && full[SLOTS-1:DUE] == 0);
  end

  // ---- Order
  logic [$clog2(SLOTS):0] count;
  always_comb begin
    count = 0;
    for (int i = 0; i < SLOTS; i++) begin
      here[i] = watching && full[i] && count == ahead;
      count += full[i];
    end
  end

`ifdef SEARCH
  always_comb assume (rst == !started);
`endif

  wire steady;
  steady_channel #(1 + $bits(m_axis_tdata)) out (
      clk, rst, m_axis_tvalid, m_axis_tready, {m_axis_tlast, m_axis_tdata}, steady
  );

  always_comb valid_is_low_in_reset : assert (m_axis_tvalid == (full[0] && !rst));

  always_comb if (started) begin
    output_is_steady : assert (steady);
    none_is_lost_or_repeated : assert (count == undecided);
    // The adaptive front end's marks wait in rsse_erasures, which has room for more than this.
    if (LEAD == 0) holds_no_more_than_its_latency : assert (undecided <= DEPTH + TREE + SOFT + 8);
    if (watching) begin
      waits_its_turn : assert (ahead < undecided);
      keeps_its_tlast : assert (|(here & last) == watched_last);
      if (excluded) is_past_the_loop : assert (here[SLOTS-1:DUE] == 0);
      if (excluded || here[SLOTS-1:DUE] != 0) keeps_its_value : assert (|(here & clear));
    end
  end

  // ---- Progress. After a frame's end, each enabled clock empties one more slot for good.
  logic was_reset;
  always_ff @(posedge clk) begin
    if (rst || sent) calm <= 0;
    else if (enable && !in_frame && calm < EMPTY + SOFT) calm <= calm + 1;
    was_reset <= rst;
  end

  for (genvar i = DELAY; i < PLACES; i++) begin : empties
    always_comb if (started && calm >= EMPTY + DELAY - i) in_time : assert (!full[i]);
  end

  always_comb if (started) begin
    only_a_full_output_stalls : assert (enable == !(full[SPARE] || was_reset));
    spare_is_second : assert (!full[SPARE] || full[0]);
    takes_input : assert (s_axis_tready || !enable || resting || `INTAKE.hold && !in_frame);
    calm_is_between_frames : assert (calm == 0 || !in_frame);
    frames_end : assert (calm < EMPTY + SOFT || undecided <= 2);

    can_end_a_frame_in_a_stall : cover (here[SPARE] && excluded && watched_last);
    can_decide_in_mid_frame : cover (here[0] && taken && excluded && &open);
    can_overlap_frames : cover (full[PLACES-1:DELAY] != 0 && filled != 0 && last[PLACES-1:DELAY] != 0);
  end

endmodule
