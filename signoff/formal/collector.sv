// The collector asks for every word that is kept, once and in order, and only of finished windows.
// Through the lanes' delay and rsse_elastic, the output then gives them so, and obeys AXI4-Stream.
//
// Windows come as dealer.sv proves they do, and finish in any order. The output is stalled at will.
module collector_proof #(
    parameter int WORDS   = 5,
    parameter int DROPPED = 1
) (
    input logic clk, deals, dealt_count, dealt_midway, dealt_last, m_ready,
    input logic [$clog2(WORDS)-1:0] dealt_index,
    input logic [3:0] finishing
);

  localparam int TICKETS = 4, INDEX_BITS = $clog2(WORDS), LATENCY = 2, PLACES = 16;
  typedef logic [2:0] number_t;
  typedef logic [4:0] serial_t;

  wire rst;
  waking #(LATENCY + 2) reset (.*);

  // ---- The windows that have been dealt and read, and which words of each are kept
  number_t come, read;
  logic [TICKETS-1:0] finished, last, count;
  logic [TICKETS-1:0][INDEX_BITS-1:0] first, stop;
  logic [INDEX_BITS-1:0] asked_for;  // words of the oldest
  wire [1:0] dealt_ticket = come[1:0], oldest = read[1:0];
  wire dealt = !rst && deals && number_t'(come - read) < TICKETS;
  always_comb assume (dealt_index < WORDS && (!dealt_midway || dealt_index >= 2 * DROPPED));

  wire room, returned, asked, asked_count, asked_last;
  wire [1:0] asked_ticket;
  wire [INDEX_BITS-1:0] asked_index;
  rsse_collector #(.COUNT_BITS(1), .WORDS(WORDS), .DROPPED(DROPPED), .TICKET_BITS(2)) dut (
      .m_valid(asked), .m_ticket(asked_ticket), .m_index(asked_index), .m_count(asked_count),
      .m_last(asked_last), .*
  );

  function automatic logic is_finished(number_t number);
    return finished[number[1:0]] != number[2];
  endfunction

  always_ff @(posedge clk) begin
    if (dealt) begin
      first[dealt_ticket] <= dealt_midway ? DROPPED : 0;
      stop[dealt_ticket] <= dealt_last ? dealt_index : WORDS - 1 - DROPPED;
      {last[dealt_ticket], count[dealt_ticket], come} <= {dealt_last, dealt_count, come + 1'b1};
    end
    for (int n = 0; n < 2 * TICKETS; n++) begin
      if (number_t'(n - read) < number_t'(come - read) && finishing[n%TICKETS]) finished[n%TICKETS] <= n < TICKETS;
    end
    if (asked) asked_for <= returned ? 0 : asked_for + 1'b1;
    read <= read + returned;
    if (rst) {come, read, finished, asked_for} <= 0;
  end

  always_comb if (!rst) begin
    if (asked) begin
      asks_for_the_next_word : assert (asked_ticket == oldest && asked_index == first[oldest] + asked_for);
      waits_until_finished : assert (is_finished(read) && read != come);
      keeps_its_last : assert (asked_last == (returned && last[oldest]) && asked_count == count[oldest]);
    end
    returns_when_read : assert (returned == (asked && asked_index == stop[oldest]));
  end

  // ---- The same state inside, a clock earlier
  wire number_t current = read + returned, next = current + dut.reading_reg;
  wire [INDEX_BITS-1:0] done = returned ? 0 : asked_for + asked;

  function automatic logic [INDEX_BITS+2:0] note(number_t number);
    return {first[number[1:0]] != 0, last[number[1:0]], count[number[1:0]], stop[number[1:0]]};
  endfunction

  always_comb if (!rst) begin
    counts_windows : assert (number_t'(come - read) <= TICKETS && dut.next_reg == next);
    if (dut.ready_reg) is_ready : assert (is_finished(next) && number_t'(next - read) < number_t'(come - read) && dut.note_reg == note(next));
    if (dut.reading_reg) begin
      is_reading : assert (is_finished(current) && number_t'(current - read) < number_t'(come - read)
          && dut.ticket_reg == current[1:0] && dut.index_reg <= dut.stop_reg
          && dut.index_reg == first[current[1:0]] + done + 0
          && {dut.last_reg, dut.count_reg, dut.stop_reg} == (INDEX_BITS + 2)'(note(current)));
    end else begin
      is_between_windows : assert (done == 0);
    end
  end

  for (genvar n = 0; n < 2 * TICKETS; n++) begin : window
    always_comb if (!rst && number_t'(n - read) < TICKETS) begin
      if (number_t'(n - read) < number_t'(come - read)) begin
        is_noted : assert (dut.notes[n%TICKETS] == note(n) && first[n%TICKETS] <= stop[n%TICKETS]
            && (first[n%TICKETS] == 0 || first[n%TICKETS] == DROPPED));
      end else begin
        is_not_finished : assert (!is_finished(n));
      end
    end
  end

  // ---- Each answer is its own serial number
  serial_t pushed, taken;
  logic [LATENCY-2:0] under_way;
  wire push = under_way[LATENCY-2], m_valid;
  wire serial_t m_data;
  rsse_elastic #(.WIDTH(5), .LATENCY(LATENCY)) buffer (.data(pushed), .*);

  logic stalled;
  always_ff @(posedge clk) begin
    under_way <= {under_way, asked};
    {pushed, taken} <= rst ? 0 : {pushed + serial_t'(push), taken + serial_t'(m_valid && m_ready)};
    stalled <= !rst && m_valid && !m_ready;
  end

  wire serial_t oldest_waiting = taken + m_valid, waiting = pushed - oldest_waiting;
  always_comb if (!rst) begin
    if (m_valid) gives_the_next_word : assert (m_data == taken);
    output_is_steady : assert (m_valid || !stalled);
    counts_words : assert (buffer.write_reg == 4'(pushed) && buffer.read_reg == 4'(oldest_waiting));
    never_overrun : assert (waiting + $countones({under_way, asked, room}) <= PLACES / 2 + LATENCY + 1);
    if (room) has_room : assert (waiting <= PLACES / 2);

    can_stall_the_lanes : cover (waiting > PLACES / 2 && !room && dut.reading_reg);
    can_end_a_frame : cover (asked_last && asked && asked_ticket == 1);
  end

  for (genvar place = 0; place < PLACES; place++) begin : word
    wire [3:0] behind = place - oldest_waiting;
    always_comb if (!rst && behind < waiting) keeps_its_words : assert (buffer.memory[place] == oldest_waiting + serial_t'(behind));
  end

endmodule
