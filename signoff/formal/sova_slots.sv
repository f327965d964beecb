// Soft output's slots for streams.sv: the row of reliabilities, oldest first, then the five stages
// that lead to it. Their queue is never overrun, popped when empty, or popped where it is written.
module sova_slots #(
    parameter int WINDOW    = 3,
    parameter int UNDECIDED = 6,  // slots from the trellis's output back to its survivors' newest
    parameter int QUIET     = 0   // the `calm` from which they are empty
) (
    input  logic                 clk, rst, enable, started,
    input  logic [6:0]           calm,
    input  logic [1:0]           banned, banned_bits,
    input  logic [UNDECIDED-1:0] undecided, undecided_last,
    input  logic                 trellis_open,  // the frame's state before the survivors' step
    input  logic [2:0]           trellis_left,
    output logic [WINDOW+4:0]    full, last, clear
);

  localparam int MEMORY = `DATAPATH.MEMORY, DEPTH = `DATAPATH.DEPTH, MOST = 2 ** (`DATAPATH.LLR_BITS - 1) - 2;
  localparam int DECIDED = UNDECIDED - (DEPTH - 1);  // slots that move on every enabled clock

  // ---- The stages
  wire sent = enable && `SOVA.decided, sent_last = `SOVA.decided_last;
  wire [1:0][4:0] late = `SOVA.row.beside_limits.stages_reg;
  wire [4:0] beat = {late[1][4], late[0][4], `SOVA.step_reg};
  wire [4:0] sample = {late[1][3], late[0][3], `SOVA.sample_reg};
  wire [4:0] closes = {late[1][2], late[0][2], `SOVA.closes_reg};
  wire [5:0] open;
  wire [5:0][2:0] left;
  beat_rules #(MEMORY, QUIET) beats (.*);

  for (genvar i = 0; i < 5; i++) begin : stage
    assign {full[WINDOW+4-i], last[WINDOW+4-i]} = {beat[i] && sample[i], left[i] == MEMORY};
    always_comb if (started && beat[i]) marks_a_sample : assert (sample[i] == (left[i+1] == 0));
  end
  assign clear[WINDOW+:5] = {
    `SOVA.history_reg[1:0] != banned, `SOVA.symbol_reg != banned, `SOVA.decided_reg[1:0] != banned,
    late[0][1:0] != banned_bits, late[1][1:0] != banned_bits
  };

  // ---- The row. An open frame's symbols are neighbours, and stay behind a closed one's.
  wire [WINDOW-1:0] closed = `SOVA.row.closed_reg, current = {1'b0, `SOVA.row.open_reg};
  for (genvar p = 0; p < WINDOW; p++) begin : place
    localparam int SLOT = WINDOW - 1 - p, BEHIND = p > 0 ? p - 1 : 0;
    wire ends_the_current = left[5] != 0 && left[5] + p == MEMORY;
    wire is_flushed = !open[5] && (left[5] == 0 || left[5] + p < MEMORY);
    assign full[SLOT] = SLOT == 0 ? `SOVA.valid : current[p] || closed[p];
    assign last[SLOT] = closed[p] ? !closed[BEHIND] : ends_the_current;
    assign clear[SLOT] = banned_bits !=
        {`SOVA.row.place[p].track[1].bit_reg, `SOVA.row.place[p].track[0].bit_reg};

    always_comb if (started) begin
      if (ends_the_current || p == 0 && open[5]) holds_the_newest : assert (current[p]);
      else if (current[p]) has_no_hole : assert (!is_flushed && current[BEHIND]);
      if (closed[p]) stays_ahead : assert (full[SLOT] && p >= MEMORY && current >> (p < MEMORY ? 0 : p - MEMORY) == 0);
      if (full[SLOT]) begin
        leaves_room_for_one : assert (`SOVA.row.place[p].track[0].reliability_reg <= MOST
            && `SOVA.row.place[p].track[1].reliability_reg <= MOST);
      end
      if (calm >= QUIET + 6 + p) in_time : assert (!full[SLOT] || SLOT == 0 && calm < QUIET + 5 + WINDOW);
    end
  end

  // ---- Decisions leave room for the flush. A survivor's oldest place could be one step from the
  // output, as the tail's oldest is, so the line is made longer by the places that are further off.
  localparam int LINE = DECIDED + MEMORY - 1;
  wire [LINE:0] open_behind;
  wire [LINE:0][2:0] left_behind;
  gap_rules #(LINE, MEMORY) gaps (
      started, LINE'(undecided[DECIDED-1:0]), LINE'(undecided_last[DECIDED-1:0]), open[0], left[0],
      open_behind, left_behind
  );
  for (genvar q = 0; q < DEPTH - 1; q++) begin : survivor
    always_comb if (started && undecided[UNDECIDED-1-q]) keeps_the_gap : assert (left_behind[LINE-1-q] == 0);
  end

  // ---- The queue holds a record for each step that the trellis has taken and this has not.
  localparam int ADDRESS_BITS = `SOVA.queue.ADDRESS_BITS;
  wire push = `SOVA.queue.push, pop = `SOVA.queue.pop;
  wire [ADDRESS_BITS-1:0] write = `SOVA.queue.write_reg, read = `SOVA.queue.read_reg;
  logic [ADDRESS_BITS:0] waiting, steps;
  always_ff @(posedge clk) waiting <= rst ? 0 : enable ? waiting + push - pop : waiting;
  always_comb begin
    steps = left[0] + (trellis_left != 0 && trellis_left < MEMORY ? MEMORY - trellis_left : 0);
    for (int i = 0; i < UNDECIDED; i++) begin
      if (undecided[i]) steps += i < DECIDED && undecided_last[i] ? MEMORY + 1 : 1;
    end
  end

  always_comb if (started) begin
    flushes : assert (`SOVA.flush_reg == MEMORY'((1 << left[0]) - 1));
    if (open_behind[LINE]) follows_the_trellis : assert (undecided[DECIDED]);
    if (beat[4]) starts_with_room : assert (`SOVA.row.fresh_reg <= MOST);
    if (`TRELLIS.stepped) begin
      marks_the_first : assert (`SEQUENCER.stepped_first_reg == (!trellis_open && trellis_left == 0));
    end

    holds_every_step : assert (waiting == steps && ADDRESS_BITS'(read + waiting) == write);
    never_overrun : assert (waiting <= `SOVA.queue.WORDS);
    if (pop) never_popped_empty : assert (waiting != 0);
    if (pop && push) never_read_where_written : assert (read != write);

    can_all_but_fill_it : cover (waiting == `SOVA.queue.WORDS - 1);
    can_overlap_in_the_row : cover (closed[WINDOW-1] && (current != 0 || beat[4]));
  end

endmodule
