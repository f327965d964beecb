`timescale 1ns / 1ps
`default_nettype none

// The second step of two-step SOVA: from decisions to LLR words. Model: rsse.fixed.sova.Sova.
//
// Each trellis step's records wait in a queue until that step's symbol is decided. They then drive
// a second, shorter register exchange, which holds every path that entered a state. Those into the
// decided state are compared with the decisions. After a frame's last decision come the MEMORY
// steps of its flush, whose symbols are 0; rsse_release leaves that many clocks free.
//
// A state's record is, from the top: {sign, margin} for each pair of parallel branches out of it,
// then rsse_rivals's `margins` and `upsets`. In an unbroken stream, a symbol's words leave
// LLR_WINDOW + 5 enabled clocks after its decision came.
//
// Windows that share the loop have no gaps. So all their records wait for WAITING - 1 clocks, and
// everything moves at every turn. The words then take SHARE * (LLR_WINDOW - 1) + 6 clocks.
module rsse_sova #(
    parameter MEMORY      = 1,
    parameter STATES      = 4,
    parameter GROUPS      = 4,   // J1
    parameter LEVELS      = 2,   // of the comparator trees
    parameter RECORD_BITS = 11,
    parameter DEPTH       = 8,   // of the survivors that decide
    parameter WAITING     = 16,  // the most records that can wait
    parameter LLR_BITS    = 5,
    parameter LLR_WINDOW  = 6,
    parameter LUT4        = 0,
    parameter SHARE       = 1,
    // Entry 2^LEVELS*state + seat: the branch in that seat, as 4*source + its lowest symbol.
    parameter [STATES*2**LEVELS*10-1:0] SEATED = 0,
    // For each history, its state as 4*(state / GROUPS) + state % GROUPS.
    parameter [4**MEMORY*10-1:0] HOLDERS = 0
) (
    input  wire                          clk,
    input  wire                          rst,
    input  wire                          enable,
    input  wire                          recorded,
    input  wire [STATES*RECORD_BITS-1:0] records,
    input  wire [                   1:0] nulls,  // rsse_nulls's, with each step's records
    input  wire                          decided,
    input  wire                          decided_last,
    input  wire [                   1:0] decided_symbol,
    output wire                          valid,
    output wire                          last,
    output wire [        2*LLR_BITS-1:0] words
);

  localparam SEATS = 2 ** LEVELS;
  localparam MARGIN_BITS = LLR_BITS - 1;
  localparam TREE_BITS = LEVELS * MARGIN_BITS + SEATS - 1;
  localparam PATH_BITS = 2 * LLR_WINDOW;
  localparam SEAT_BITS = MARGIN_BITS + PATH_BITS;  // the margin over its parallel branch, and a path
  localparam ENTRY_BITS = SEATS * SEAT_BITS + TREE_BITS;
  localparam HOLDER_COUNT = 4 * STATES / GROUPS;

  // The seat that the outcomes lead to from the final, but for the other way at level `turn`.
  function [LEVELS-1:0] seat_of(input [SEATS-1:1] upsets, input integer turn);
    integer height;
    reg [LEVELS:0] node;
    reg [2*SEATS-1:0] padded;
    begin
      node   = 1;
      padded = {{SEATS{1'b0}}, upsets, 1'b0};
      for (height = LEVELS - 1; height >= 0; height = height - 1) begin
        node = {node[LEVELS-1:0], padded[node] ^ (height == turn)};
      end
      seat_of = node[LEVELS-1:0];
    end
  endfunction

  // Clock 0: a decision, or a step of the flush, takes the oldest records.
  reg [MEMORY-1:0] flush_reg;  // a one for each step of the flush to come
  reg [2*MEMORY-1:0] history_reg;
  wire [MEMORY:0] flush;
  wire [2*MEMORY+1:0] window;
  rsse_cut #(.WIDTH(3 * MEMORY), .CLOCKS(SHARE - 1)) other_turns (
      .clk(clk), .early({flush_reg, history_reg}), .late({flush[MEMORY-1:0], window[2*MEMORY+1:2]})
  );
  assign {flush[MEMORY], window[1:0]} = {1'b0, decided ? decided_symbol : 2'b00};
  wire pop = SHARE > 1 || decided || flush[0];

  // One bit for each of clocks 1 to 3.
  reg [3:1] step_reg, sample_reg, closes_reg;
  wire exchange = enable && (SHARE > 1 || step_reg[2]);

  always @(posedge clk) begin
    if (rst) begin
      {flush_reg, history_reg, step_reg} <= 0;
    end else if (enable) begin
      flush_reg <= decided && decided_last ? {MEMORY{1'b1}} : flush[MEMORY:1];
      if (pop) history_reg <= window[2*MEMORY-1:0];
      step_reg <= {step_reg[2:1], decided || flush[0]};
    end
    if (enable) begin
      sample_reg <= {sample_reg[2:1], decided};
      closes_reg <= {closes_reg[2:1], flush[0] && !flush[1]};
    end
  end

  // The nulls wait with the records, because the channel may change as soon as the trellis is empty.
  wire [STATES*RECORD_BITS+1:0] popped, oldest;
  rsse_queue #(
      .WIDTH(STATES * RECORD_BITS + 2),
      .WORDS(WAITING),
      .AHEAD(SHARE > 1 ? WAITING - 2 : 0)
  ) queue (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .push(SHARE > 1 || recorded),
      .data({nulls, records}),
      .pop(pop),
      .oldest(popped)
  );
  rsse_cut #(.WIDTH(STATES * RECORD_BITS + 2), .CLOCKS(SHARE > 1 ? 1 : 0)) after_the_ram (
      .clk(clk), .early(popped), .late(oldest)
  );

  // Clock 1: the decided state.
  wire [9:0] holder;
  rsse_mux #(
      .COUNT(4 ** MEMORY),
      .WIDTH(10)
  ) state_of_history (
      .words(HOLDERS),
      .index(history_reg),
      .word (holder)
  );

  reg [$clog2(HOLDER_COUNT)-1:0] holder_reg;
  reg [1:0] symbol_reg;
  reg [3:0] nulls_reg;  // of clocks 3 and 2
  always @(posedge clk) begin
    if (enable) {holder_reg, symbol_reg} <= {holder[$clog2(HOLDER_COUNT)-1:0], history_reg[1:0]};
    if (enable) nulls_reg <= {nulls_reg[1:0], oldest[STATES*RECORD_BITS+:2]};
  end

  // Clock 2: every state's exchange, and all that enters the decided state.
  wire [HOLDER_COUNT*ENTRY_BITS-1:0] entries;

  genvar s, i, l, p;
  generate
    for (s = 0; s < STATES; s = s + 1) begin : state
      reg [RECORD_BITS-1:0] record_reg;
      always @(posedge clk) if (enable) record_reg <= oldest[s*RECORD_BITS+:RECORD_BITS];

      wire [PATH_BITS-3:0] stored;
      wire [SEATS*(PATH_BITS-2)-1:0] sources;
      wire [SEATS*2-1:0] symbols;
      wire [SEATS*SEAT_BITS-1:0] seats;

      for (i = 0; i < SEATS; i = i + 1) begin : seat
        localparam SOURCE = SEATED[(s*SEATS+i)*10+2+:8];
        localparam [1:0] LOWEST = SEATED[(s*SEATS+i)*10+:2];
        wire positive;
        wire [MARGIN_BITS-1:0] pair_margin;
        if (GROUPS < 3 || (GROUPS == 3 && LOWEST == 0)) begin : pair
          assign {positive, pair_margin} = state[SOURCE].record_reg[TREE_BITS+LOWEST[1]*LLR_BITS+:LLR_BITS];
        end else begin : single
          assign {positive, pair_margin} = {LOWEST[0], {MARGIN_BITS{1'b1}}};
        end
        assign sources[i*(PATH_BITS-2)+:PATH_BITS-2] = state[SOURCE].stored;
        assign symbols[2*i+:2] = {LOWEST[1], positive};
        assign seats[i*SEAT_BITS+:SEAT_BITS] = {pair_margin, state[SOURCE].stored, LOWEST[1], positive};
      end

      wire [1:0] symbol;
      rsse_mux #(
          .COUNT(SEATS),
          .WIDTH(2)
      ) newest (
          .words(symbols),
          .index(seat_of(record_reg[SEATS-2:0], LEVELS)),
          .word (symbol)
      );

      wire [PATH_BITS-1:0] unused_extended;
      rsse_survivor #(
          .FAN_IN(SEATS),
          .LENGTH(LLR_WINDOW - 1),
          .LUT4  (LUT4),
          .SHARE (SHARE)
      ) survivor (
          .clk(clk),
          .step(enable),
          .choice(seat_of(oldest[s*RECORD_BITS+:SEATS-1], LEVELS)),
          .exchange(exchange),
          .sources(sources),
          .symbol(symbol),
          .extended(unused_extended),
          .stored(stored)
      );
    end

    // States that differ only in their newest subset have the same sources. As neighbours in the
    // multiplexer, they share all but a few of its bits.
    for (s = 0; s < HOLDER_COUNT; s = s + 1) begin : entry
      localparam STATE = s / 4 * GROUPS + s % 4 % GROUPS;
      assign entries[s*ENTRY_BITS+:ENTRY_BITS] = {state[STATE].seats, state[STATE].record_reg[TREE_BITS-1:0]};
    end
  endgenerate

  wire [ENTRY_BITS-1:0] chosen;
  rsse_mux #(
      .COUNT(HOLDER_COUNT),
      .WIDTH(ENTRY_BITS)
  ) decided_state (
      .words(entries),
      .index(holder_reg),
      .word (chosen)
  );

  reg [SEATS*SEAT_BITS-1:0] seats_reg;
  reg [LEVELS*MARGIN_BITS-1:0] margins_reg;
  reg [SEATS-1:1] upsets_reg;
  reg [PATH_BITS-1:0] decided_reg;
  wire [PATH_BITS-3:0] decided_before;
  rsse_cut #(.WIDTH(PATH_BITS - 2), .CLOCKS(SHARE - 1)) decided_turns (
      .clk(clk), .early(decided_reg[PATH_BITS-3:0]), .late(decided_before)
  );
  always @(posedge clk) begin
    if (enable) {seats_reg, margins_reg, upsets_reg} <= chosen;
    if (exchange) decided_reg <= {decided_before, symbol_reg};
  end

  // Clock 3: where the rival of each level, and last the winner, differ from the decisions.
  wire [(LEVELS+1)*PATH_BITS-1:0] disputes;

  generate
    for (l = 0; l <= LEVELS; l = l + 1) begin : level
      wire [MARGIN_BITS-1:0] pair_margin;
      wire [  PATH_BITS-1:0] path;
      rsse_mux #(
          .COUNT(SEATS),
          .WIDTH(SEAT_BITS)
      ) rival (
          .words(seats_reg),
          .index(seat_of(upsets_reg, l)),
          .word ({pair_margin, path})
      );
      wire unused = &pair_margin;

      // Track a is a symbol's sign, and track b differs from it on the difference axis.
      wire [PATH_BITS-1:0] differs = path ^ decided_reg;
      for (p = 0; p < LLR_WINDOW; p = p + 1) begin : lag
        assign disputes[l*PATH_BITS+2*p+:2] = {^differs[2*p+:2], differs[2*p]};
      end
    end
  endgenerate

  wire [1:0] decided_bits = {^decided_reg[1:0], decided_reg[0]};
  wire [1:0] erased;
  rsse_zero_cycle #(
      .DEPTH(DEPTH),
      .LLR_WINDOW(LLR_WINDOW),
      .SHARE(SHARE)
  ) zero_cycle (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .step(step_reg[3]),
      .sample(sample_reg[3]),
      .closes(closes_reg[3]),
      .nulls(nulls_reg[3:2]),
      .bits(decided_bits),
      .disputed(disputes[(LEVELS+1)*PATH_BITS-2+:2]),
      .erased(erased)
  );

  // A zero cycle erases the bit that leaves the row or, in the flush, all that remain.
  wire [PATH_BITS-1:0] erasures = {erased, {(LLR_WINDOW - 1) {sample_reg[3] ? 2'b00 : erased}}};

  rsse_reliability #(
      .RIVALS(LEVELS),
      .LLR_BITS(LLR_BITS),
      .LLR_WINDOW(LLR_WINDOW),
      .SHARE(SHARE)
  ) row (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .step(step_reg[3]),
      .sample(sample_reg[3]),
      .closes(closes_reg[3]),
      .bits(decided_bits),
      .lost(disputes[LEVELS*PATH_BITS+:PATH_BITS] | erasures),
      .disputes(disputes[LEVELS*PATH_BITS-1:0]),
      .margins(margins_reg),
      .pair_margin(level[LEVELS].pair_margin),
      .valid(valid),
      .last(last),
      .words(words)
  );

  wire unused_ends = &{window[2*MEMORY+:2], holder};

endmodule

`default_nettype wire
