// The dealer gives each window all its words, in order, and never a ticket that is still out.
//
// No word affects the control, so let each be its own serial number beside its `last`. A window's
// words must then count up from its `base`. The next window's base is WORDS - REPEATED further, or
// after a frame's last word the word that follows.
module dealer_proof #(
    parameter int WORDS    = 5,
    parameter int REPEATED = 2
) (
    input logic clk, s_valid, s_last, returns
);

  localparam int TICKET_BITS = 2, INDEX_BITS = $clog2(WORDS), RING_BITS = $clog2(REPEATED + 1);
  typedef logic [4:0] serial_t;
  typedef logic [TICKET_BITS:0] count_t;

  wire rst, s_ready, empty, m_valid, m_ends, m_count, m_midway, m_last;
  wire [5:0] m_data;
  wire [TICKET_BITS-1:0] m_ticket;
  wire [INDEX_BITS-1:0] m_index;
  waking #(5) reset (.*);

  // ---- What the ports have shown
  serial_t serial, base;
  count_t dealt, back;
  logic [INDEX_BITS-1:0] index;
  logic midway, open;
  logic [2:0] quiet;  // clocks in which the dealer was ready and was given nothing
  wire returned = returns && back != dealt;

  rsse_dealer #(
      .WIDTH(6), .COUNT_BITS(1), .WORDS(WORDS), .REPEATED(REPEATED), .TICKET_BITS(TICKET_BITS)
  ) dut (.s_data({s_last, serial}), .s_count(serial[0]), .*);

  always_ff @(posedge clk) begin
    if (s_valid && s_ready) {serial, open} <= {serial + 1'b1, !s_last};
    quiet <= {quiet, s_ready && !s_valid};
    back  <= back + returned;
    if (m_valid) index <= m_ends ? 0 : index + 1'b1;
    if (m_ends) begin
      base <= m_last ? base + index + 1'b1 : base + serial_t'(WORDS - REPEATED);
      {dealt, midway} <= {dealt + 1'b1, !m_last};
    end
    if (rst) {serial, base, dealt, back, index, midway, open, quiet} <= 0;
  end

  always_comb if (!rst) begin
    if (m_valid) begin
      is_the_next_word : assert (m_data[4:0] == base + index && m_index == index);
      keeps_its_last : assert (m_last == m_data[5] && (!m_last || m_count == m_data[0]));
      names_its_window : assert (m_ticket == TICKET_BITS'(dealt) && m_midway == midway);
      has_a_free_ticket : assert (count_t'(dealt - back) < 2 ** TICKET_BITS);
    end
    ends_when_whole : assert (m_ends == (m_valid && (m_last || index == WORDS - 1)));
    if (&quiet) loses_nothing : assert (base + index == serial);
    if (empty) is_empty : assert (!open && base == serial && index == 0 && back == dealt);

    can_run_out_of_tickets : cover (count_t'(dealt - back) == 2 ** TICKET_BITS);
    can_end_a_frame_in_its_second_window : cover (m_ends && m_last && midway);
  end

  // ---- The same state inside, three clocks earlier
  typedef struct packed {
    serial_t base;
    count_t dealt;
    logic [INDEX_BITS-1:0] index;
    logic midway;
  } state_t;
  wire serial_t to_repeat = dut.repeats_reg ? REPEATED - dut.index_reg : 0;
  wire state_t inner = '{serial - to_repeat - dut.index_reg, back + dut.out_reg, dut.index_reg, dut.midway_reg};
  state_t [2:0] line;
  always_ff @(posedge clk) line <= rst ? 0 : {line, inner};

  always_comb if (!rst) begin
    follows : assert (line[2] == {base, dealt, index, midway});
    counts : assert (dut.index_reg < WORDS && dut.full_reg == (dut.index_reg == WORDS - 1));
    repeats : assert (dut.repeats_reg == (dut.midway_reg && dut.index_reg < REPEATED));
    is_open : assert (dut.open_reg == open && open == (dut.midway_reg || dut.index_reg != 0));
    tickets : assert (dut.ticket_reg == TICKET_BITS'(inner.dealt) && dut.out_reg <= 2 ** TICKET_BITS);
    waits_between_windows : assert (!dut.out_reg[TICKET_BITS] || dut.index_reg == 0);
    is_ahead : assert (count_t'(dealt - back) <= dut.out_reg);
  end

  for (genvar age = 1; age <= REPEATED; age++) begin : ring
    wire [RING_BITS-1:0] place = dut.place_reg + to_repeat - age;
    always_comb if (!rst && (dut.midway_reg || dut.index_reg >= age)) begin
      remembers : assert (dut.ring.memory[place] == {1'b0, serial - serial_t'(age)});
    end
  end

endmodule
