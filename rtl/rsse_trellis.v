`timescale 1ns / 1ps
`default_nettype none

// The subset trellis: derives its wiring from TRELLIS and joins an rsse_state for each state.
// It has no logic of its own. rsse_sequencer drives it, and rsse_decisions reads it.
//
// A symbol is {axis, sign}: axis = (track a != track b), sign = (track a is +1). A history is the
// last MEMORY symbols, newest lowest. A state's digits are their subsets, newest least significant.
// Branch EXITS*s + e leaves state s with the symbol, or the parallel pair, of exit e.
//
// Take TRELLIS = 'h32. The newest symbol is in one of three subsets, {0, 1}, {2} or {3}, and the one
// before it in one of two, {0, 1} or {2, 3}. So `weight` is 1 and 3, and there are three exits:
//
//   state   digit(s, 0), digit(s, 1)   first_history   open_bits   entered by exit   from states
//     0         0  0                      00 00          01 01           0           0 3
//     1         1  0                      00 10          01 00           1           0 3
//     2         2  0                      00 11          01 00           2           0 3
//     3         0  1                      10 00          01 01           0           1 4 2 5
//     4         1  1                      10 10          01 00           1           1 4 2 5
//     5         2  1                      10 11          01 00           2           1 4 2 5
//
// For state 4 the runs are: exit 1 alone, the source's digit 0 from 1 to 2 (both join subset
// {2, 3}), and its digit 1 from 0 to 1. Its `fan_in` is 1 * 2 * 2, and `incoming` lists those four.
module rsse_trellis #(
    parameter MEMORY      = 2,
    parameter TRELLIS     = 'h32,
    parameter BRANCH_BITS = 10,
    parameter METRIC_BITS = 12,
    parameter DEPTH       = 8,
    parameter LLR_BITS    = 0,  // 0: hard decisions
    parameter LLR_SHIFT   = 0,
    parameter LLR_WINDOW  = 8,
    parameter LUT4        = 0,
    parameter SHARE       = 1
) (
    input  wire                                       clk,
    input  wire                                       rst,
    input  wire                                       enable,
    input  wire [      (4**MEMORY)/2*BRANCH_BITS-1:0] correlations,
    input  wire [  2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] energy_table,
    // From rsse_sequencer.
    input  wire                                       step,
    input  wire                                       sample,
    input  wire                                       closes,
    input  wire [                           MEMORY:0] age,
    input  wire [                  2*BRANCH_BITS-1:0] newest,
    input  wire                                       stepped,
    input  wire                                       stepped_sample,
    input  wire                                       stepped_closes,
    input  wire [                  2*BRANCH_BITS-1:0] stepped_newest,
    input  wire                                       recorded,
    // From rsse_decisions.
    output wire                                       valid,
    output wire                                       last,
    output wire [2*(LLR_BITS > 0 ? LLR_BITS : 1)-1:0] decision
);

  // J at lag + 1: the hex digits of TRELLIS, from the left.
  function integer subsets(input integer lag);
    subsets = (TRELLIS >> 4 * (MEMORY - 1 - lag)) % 16;
  endfunction

  // The weight in a state's number of its digit for lag + 1.
  function integer weight(input integer lag);
    integer k;
    begin
      weight = 1;
      for (k = 0; k < lag; k = k + 1) weight = weight * subsets(k);
    end
  endfunction

  // The partition tree: the subset that holds a symbol, and a subset's lowest symbol.
  function integer subset_of(input integer count, input integer code);
    subset_of = count == 4 ? code : count == 3 ? (code > 0 ? code - 1 : 0) : count == 2 ? code / 2 : 0;
  endfunction

  function integer lowest_in(input integer count, input integer subset);
    lowest_in = count == 4 || subset == 0 ? subset : subset + 1;
  endfunction

  localparam STATES = weight(MEMORY);
  localparam GROUPS = subsets(0);
  localparam EXITS = GROUPS > 1 ? GROUPS : 2;

  function integer digit(input integer number, input integer lag);
    digit = number / weight(lag) % subsets(lag);
  endfunction

  function integer first_history(input integer number);
    integer k;
    begin
      first_history = 0;
      for (k = 0; k < MEMORY; k = k + 1) begin
        first_history = first_history + (lowest_in(subsets(k), digit(number, k)) << 2 * k);
      end
    end
  endfunction

  function integer open_bits(input integer number);
    integer k;
    begin
      open_bits = 0;
      for (k = 0; k < MEMORY; k = k + 1) begin
        if (subsets(k) == 1) open_bits = open_bits + (3 << 2 * k);
        else if (subsets(k) == 2 || (subsets(k) == 3 && digit(number, k) == 0))
          open_bits = open_bits + (1 << 2 * k);
      end
    end
  endfunction

  // A branch is a digit for its exit and one for each lag of its source, at places 0 to MEMORY.
  // Each place but the oldest becomes the target's next digit, by joining subsets. These give
  // the lowest digit at `place` that leads to state `number`, and how many in a row do.
  function integer place_size(input integer place);
    if (place == 0) place_size = EXITS;
    else place_size = subsets(place - 1);
  endfunction

  function integer run_start(input integer number, input integer place);
    if (place == MEMORY) run_start = 0;
    else run_start = subset_of(place_size(place), lowest_in(subsets(place), digit(number, place)));
  endfunction

  function integer run_length(input integer number, input integer place);
    integer d;
    begin
      run_length = 0;
      for (d = 0; d < place_size(place); d = d + 1) begin
        if (place == MEMORY) run_length = run_length + 1;
        else if (subset_of(subsets(place), lowest_in(place_size(place), d)) == digit(number, place))
          run_length = run_length + 1;
      end
    end
  endfunction

  function integer fan_in(input integer number);
    integer place;
    begin
      fan_in = 1;
      for (place = 0; place <= MEMORY; place = place + 1) fan_in = fan_in * run_length(number, place);
    end
  endfunction

  // Every run of a state, in five bits a place: 4 * length + start. Tools limit the steps of a
  // constant function, so one that visits every branch must find these only once a state.
  function integer runs_into(input integer number);
    integer place;
    begin
      runs_into = 0;
      for (place = 0; place <= MEMORY; place = place + 1) begin
        runs_into = runs_into + ((4 * run_length(number, place) + run_start(number, place)) << 5 * place);
      end
    end
  endfunction

  // The branches into the state of these `runs`, sorted by their newest digit first. The last
  // comparison then settles a bit that the state leaves open, which halves each finalist's look-up.
  function integer incoming(input integer runs, input integer which);
    integer place, rest, scale, length;
    begin
      incoming = 0;
      rest = which;
      scale = EXITS * STATES;
      for (place = MEMORY; place >= 0; place = place - 1) begin
        length = (runs >> 5 * place) / 4 % 8;
        scale = scale / place_size(place);
        incoming = incoming + scale * ((runs >> 5 * place) % 4 + rest % length);
        rest = rest / length;
      end
    end
  endfunction

  // The fewest steps from the known start, state 0, to state `number`.
  function integer steps_to(input integer number);
    integer k;
    begin
      steps_to = 0;
      for (k = 0; k < MEMORY; k = k + 1) if (number >= weight(k)) steps_to = k + 1;
    end
  endfunction

  // A state's place in the best-state tree: its digits reversed, so that the first levels
  // compare states that differ only in their oldest symbols. METRIC_BOUND relies on this order.
  function integer rank(input integer number);
    integer k;
    begin
      rank = 0;
      for (k = 0; k < MEMORY; k = k + 1) rank = rank * subsets(k) + digit(number, k);
    end
  endfunction

  function integer most_fan_in(input integer states);
    integer number;
    begin
      most_fan_in = 0;
      for (number = 0; number < states; number = number + 1) begin
        if (fan_in(number) > most_fan_in) most_fan_in = fan_in(number);
      end
    end
  endfunction

  // Soft output seats every state's branches in a tree of one size.
  localparam LEVELS = $clog2(most_fan_in(STATES));
  localparam SEATS = 2 ** LEVELS;

  // The tables that rsse_sova describes. An empty seat repeats a branch of its half.
  function [STATES*SEATS*10-1:0] seated(input integer states);
    integer number, runs, count, seat, half, way, entry, b;
    begin
      seated = 0;
      for (number = 0; number < states; number = number + 1) begin
        runs  = runs_into(number);
        count = fan_in(number);
        half  = (count + 1) / 2;
        for (seat = 0; seat < SEATS; seat = seat + 1) begin
          way = seat < SEATS / 2 ? seat % half : half + (seat - SEATS / 2) % (count - half);
          way = incoming(runs, way);
          entry = 4 * (way / EXITS) + lowest_in(EXITS, way % EXITS);
          for (b = 0; b < 10; b = b + 1) seated[(number*SEATS+seat)*10+b] = (entry >> b) % 2 == 1;
        end
      end
    end
  endfunction

  function [4**MEMORY*10-1:0] holders(input integer histories);
    integer history, lag, number, entry, b;
    begin
      holders = 0;
      for (history = 0; history < histories; history = history + 1) begin
        number = 0;
        for (lag = 0; lag < MEMORY; lag = lag + 1) begin
          number = number + weight(lag) * subset_of(subsets(lag), (history >> 2 * lag) % 4);
        end
        entry = 4 * (number / GROUPS) + number % GROUPS;
        for (b = 0; b < 10; b = b + 1) holders[history*10+b] = (entry >> b) % 2 == 1;
      end
    end
  endfunction

  localparam RECORD_BITS = LLR_BITS == 0 ? 1 : (4 - EXITS) * LLR_BITS + LEVELS * (LLR_BITS - 1) + SEATS - 1;
  localparam HISTORY_BITS = 2 * MEMORY;
  localparam STORED = DEPTH - MEMORY;  // the newer symbols of a survivor are its history

  wire [STATES*METRIC_BITS-1:0] metrics;
  wire [          STATES*2-1:0] oldest_symbols;
  wire [STATES*RECORD_BITS-1:0] records;

  genvar s, i;
  generate
    for (s = 0; s < STATES; s = s + 1) begin : state
      localparam FAN_IN = fan_in(s);
      localparam RUNS = runs_into(s);
      localparam RANK = rank(s);
      wire [ FAN_IN*METRIC_BITS-1:0] sources;
      wire [ FAN_IN*BRANCH_BITS-1:0] costs;
      wire [FAN_IN*HISTORY_BITS-1:0] histories;
      wire [    FAN_IN*2*STORED-1:0] survivors;
      wire [             FAN_IN-1:0] live;
      wire [        METRIC_BITS-1:0] source;
      wire [  EXITS*BRANCH_BITS-1:0] exit_costs;
      wire [ EXITS*HISTORY_BITS-1:0] exit_histories;
      wire [2*STORED-1:0] stored, older_symbols;

      for (i = 0; i < FAN_IN; i = i + 1) begin : entering
        localparam BRANCH = incoming(RUNS, i);
        localparam SOURCE = BRANCH / EXITS;
        localparam EXIT = BRANCH % EXITS;
        localparam AGE = steps_to(SOURCE);
        assign sources[i*METRIC_BITS+:METRIC_BITS] = state[SOURCE].source;
        assign costs[i*BRANCH_BITS+:BRANCH_BITS] = state[SOURCE].exit_costs[EXIT*BRANCH_BITS+:BRANCH_BITS];
        assign histories[i*HISTORY_BITS+:HISTORY_BITS] =
            state[SOURCE].exit_histories[EXIT*HISTORY_BITS+:HISTORY_BITS];
        assign survivors[i*2*STORED+:2*STORED] = state[SOURCE].stored;
        assign live[i] = age[AGE];
      end

      rsse_state #(
          .MEMORY(MEMORY),
          .FAN_IN(FAN_IN),
          .EXITS(EXITS),
          .FIRST(first_history(s)),
          .OPEN(open_bits(s)),
          .BRANCH_BITS(BRANCH_BITS),
          .METRIC_BITS(METRIC_BITS),
          .DEPTH(DEPTH),
          .LUT4(LUT4),
          .SHARE(SHARE),
          .LLR_BITS(LLR_BITS),
          .LLR_SHIFT(LLR_SHIFT),
          .LEVELS(LEVELS),
          .RECORD_BITS(RECORD_BITS)
      ) unit (
          .clk(clk),
          .rst(rst),
          .step(step),
          .exchange(enable && stepped),
          .sample(sample),
          .closes(closes),
          .correlations(correlations),
          .newest(newest),
          .energy_table(energy_table),
          .sources(sources),
          .costs(costs),
          .histories(histories),
          .survivors(survivors),
          .live(live),
          .source(source),
          .exit_costs(exit_costs),
          .exit_histories(exit_histories),
          .stored(stored),
          .metric(metrics[RANK*METRIC_BITS+:METRIC_BITS]),
          .older_symbols(older_symbols),
          .record(records[s*RECORD_BITS+:RECORD_BITS])
      );
      assign oldest_symbols[2*RANK+:2] = older_symbols[2*STORED-1-:2];
      wire unused = &older_symbols;
    end
  endgenerate

  rsse_decisions #(
      .MEMORY(MEMORY),
      .STATES(STATES),
      .GROUPS(GROUPS),
      .BRANCH_BITS(BRANCH_BITS),
      .METRIC_BITS(METRIC_BITS),
      .DEPTH(DEPTH),
      .SHARE(SHARE),
      .LLR_BITS(LLR_BITS),
      .LLR_WINDOW(LLR_WINDOW),
      .LUT4(LUT4),
      .LEVELS(LEVELS),
      .RECORD_BITS(RECORD_BITS),
      .SEATED(seated(STATES)),
      .HOLDERS(holders(4 ** MEMORY))
  ) decisions (
      .clk(clk),
      .rst(rst),
      .enable(enable),
      .energy_table(energy_table),
      .stepped(stepped),
      .stepped_sample(stepped_sample),
      .stepped_closes(stepped_closes),
      .stepped_newest(stepped_newest),
      .recorded(recorded),
      .metrics(metrics),
      .oldest_symbols(oldest_symbols),
      .tail(state[0].older_symbols),
      .records(records),
      .valid(valid),
      .last(last),
      .decision(decision)
  );

  wire unused_ages = &age;

endmodule

`default_nettype wire
