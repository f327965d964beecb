// A lane gives back each window whole, in the buffer that it came in, however the windows overtake
// each other. Its detector is a delay, and its windows come as dealer.sv proves they do.
//
// No sample affects the control, so let each be its window's number beside its own place. Once a
// window is finished, its buffer must hold just those until it is freed.
module lane_proof #(
    parameter int SHARE = 3
) (
    input logic clk, writes, wants_to_end, write_count, write_midway, frees,
    input logic [1:0] read_buffer,
    input logic read_index
);

  localparam int BUFFERS = 4, PLACES = 4;  // two words of two symbols
  localparam int LATENCY = SHARE + 4;  // from a turn in the feeder to the same in the gatherer
  typedef logic [2:0] number_t;

  wire rst;
  waking #(LATENCY + SHARE) reset (.*);

  // ---- The windows that have come and have been freed, and how each buffer's began and ended
  number_t come, freed;
  logic write_index;
  logic [BUFFERS-1:0][1:0] stop;
  logic [BUFFERS-1:0] midway;
  wire [BUFFERS-1:0] finished;
  wire [1:0] write_buffer = come[1:0];
  wire write = !rst && writes && number_t'(come - freed) < BUFFERS;
  wire write_ends = wants_to_end || write_index;

  function automatic logic is_finished(number_t number);
    return finished[number[1:0]] != number[2];
  endfunction

  function automatic logic precedes(number_t number, number_t limit);
    return number_t'(number - freed) < number_t'(limit - freed);
  endfunction

  always_ff @(posedge clk) begin
    if (write) write_index <= !write_ends;
    if (write && write_ends) begin
      {midway[write_buffer], stop[write_buffer]} <= {write_midway, write_index, write_count};
      come <= come + 1'b1;
    end
    if (frees && is_finished(freed)) freed <= freed + 1'b1;
    if (rst) {come, freed, write_index} <= 0;
  end

  wire beat_sample, beat_first, beat_midway, beat_closes;
  wire [4:0] samples;
  rsse_feeder #(
      .MEMORY(1), .SHARE(SHARE), .SYMBOLS(2), .WIDTH(5), .INDEX_BITS(1), .BUFFER_BITS(2)
  ) feeder (.write_data({come, write_index, 1'b1, come, write_index, 1'b0}), .*);

  logic [SHARE-1:0][5:0] detector;
  always_ff @(posedge clk) detector <= {detector, beat_sample, samples};
  wire valid = detector[SHARE-1][5], last = !beat_sample;
  wire [4:0] decision = detector[SHARE-1][4:0];

  wire [9:0] read_data;
  rsse_gatherer #(.SHARE(SHARE), .SYMBOLS(2), .WIDTH(5), .INDEX_BITS(1), .BUFFER_BITS(2)) gatherer (.*);

  // ---- Each of the last turns, newest first, with the windows that had started by its end
  typedef struct packed {
    logic reading, flushing;
    number_t number;
    logic [1:0] place;
    number_t started;
  } turn_t;
  turn_t [LATENCY+SHARE:1] earlier;
  wire number_t own = {freed[2] ^ (feeder.buffer_reg < freed[1:0]), feeder.buffer_reg};
  wire turn_t now = '{feeder.reading_reg, feeder.flush_reg, own, feeder.place_reg, feeder.started_reg};
  wire turn_t [LATENCY+SHARE:0] turns = {earlier, now};
  always_ff @(posedge clk) earlier <= rst ? 0 : turns;

  // A turn before this one has ended its window, if the next of the same slot is the flush's.
  for (genvar j = 0; j <= LATENCY; j++) begin : turn
    wire turn_t it = turns[j], previous = turns[j+SHARE];
    wire goes_on = it.reading && it.place != 0;
    always_comb if (!rst) begin
      if (it.reading) begin
        reads_a_window : assert (precedes(it.number, it.started) && !is_finished(it.number));
        stays_inside : assert (it.place <= stop[it.number[1:0]]);
      end
      if (goes_on) begin
        takes_the_next : assert (previous.reading && previous.number == it.number
            && previous.place + 1 == it.place);
      end else if (it.reading) begin
        starts_in_order : assert (it.number == turns[j+1].started && !previous.reading && !previous.flushing);
      end
      if (previous.reading) leaves_no_gap : assert (goes_on != it.flushing);
      else only_then_flushes : assert (!it.flushing);
      if (previous.reading && j + SHARE <= LATENCY) begin
        reaches_the_end : assert (it.flushing == (previous.place == stop[previous.number[1:0]]));
      end
      counts_starts : assert (it.started == number_t'(turns[j+1].started + (it.reading && !goes_on)));
      started_has_come : assert (number_t'(turns[j+1].started - freed) <= number_t'(it.started - freed));
    end
  end

  wire turn_t due = turns[LATENCY], beat = turns[3];
  always_comb if (!rst) begin
    counts_windows : assert (feeder.come_reg == come && number_t'(come - freed) <= BUFFERS
        && number_t'(now.started - freed) <= number_t'(come - freed));
    has_room : assert (!write_index || number_t'(come - freed) < BUFFERS);
    if (beat_sample) marks_its_beats : assert (beat_first == (beat.place == 0) && beat_midway == midway[beat.number[1:0]]);
    closes_when_flushed : assert (beat_closes == (!beat.reading && !beat.flushing));
    gathers_in_step : assert (gatherer.valid_reg == due.reading && gatherer.next_reg == due.started[1:0]);
    if (due.reading) gathers_in_place : assert ({gatherer.buffer_reg, gatherer.place_reg} == {due.number[1:0], due.place});
  end

  // ---- Each window that holds a buffer
  for (genvar n = 0; n < 2 * BUFFERS; n++) begin : window
    localparam int BUFFER = n % BUFFERS;
    logic [SHARE-1:0] gathering;  // in which slot, once its first decision has been written
    logic [2:0] gathered;
    always_comb begin
      gathered = is_finished(n) ? stop[BUFFER] + 1 : 0;
      for (int s = 0; s < SHARE; s++) begin
        gathering[s] = turns[LATENCY-s].reading && turns[LATENCY-s].number == n && precedes(n, turns[LATENCY+1].started);
        if (gathering[s]) gathered = turns[LATENCY-s].place;
      end
    end

    wire held = precedes(n, freed + number_t'(BUFFERS)), whole = precedes(n, come);
    always_comb if (!rst && held) begin
      is_in_one_place : assert ($countones({gathering, is_finished(n), !precedes(n, turns[LATENCY+1].started)}) == 1);
      if (whole) is_noted : assert (feeder.notes[BUFFER] == {midway[BUFFER], stop[BUFFER]});
    end

    for (genvar p = 0; p < PLACES; p++) begin : place
      wire [4:0] wanted = 4 * n + p;
      always_comb if (!rst && held) begin
        if (whole ? p <= stop[BUFFER] : n == come && p / 2 < write_index) begin
          keeps_its_samples : assert (feeder.buffers.memory[2*BUFFER+p/2][p%2*5+:5] == wanted);
        end
        if (p < gathered) holds_its_decisions : assert (gatherer.buffers.memory[2*BUFFER+p/2][p%2*5+:5] == wanted);
      end
    end
  end

  always_comb if (!rst) begin
    can_overtake : cover (!is_finished(freed) && is_finished(freed + 1'b1));
    can_fill_every_slot : cover (turns[0].reading && turns[1].reading && turns[SHARE-1].reading);
  end

endmodule
