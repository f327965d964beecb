`timescale 1ns / 1ps
`default_nettype none

// Deals a stream's windows to SYMBOLS lanes, and collects their decisions in order.
//
// Window n goes to lane n % SYMBOLS, where SHARE windows take turns. A lane's detector is outside:
// it must give a decision for each sample, always the same number of clocks later.
//
// The dealt words, the requests for decisions and their answers all pass from lane to lane, a clock
// each, so that no wire has to reach every lane.
module rsse_windows #(
    parameter MEMORY        = 1,
    parameter SHARE         = 3,
    parameter SYMBOLS       = 2,  // a clock
    parameter WINDOW        = 8,
    parameter OVERLAP       = 2,
    parameter SAMPLE_BITS   = 4,  // of a symbol, for both heads
    parameter DECISION_BITS = 2   // and for both tracks
) (
    input  wire                                           clk,
    input  wire                                           rst,      // for SYMBOLS + 8 clocks or more
    input  wire [                SYMBOLS*SAMPLE_BITS-1:0] s_samples,
    input  wire [(SYMBOLS > 1 ? $clog2(SYMBOLS) : 1)-1:0] s_count,  // symbols less one, with s_last
    input  wire                                           s_valid,
    output wire                                           s_ready,
    input  wire                                           s_last,
    output wire [              SYMBOLS*DECISION_BITS-1:0] m_decisions,  // 0 where not kept
    output wire [                            SYMBOLS-1:0] m_keep,
    output wire                                           m_valid,
    input  wire                                           m_ready,
    output wire                                           m_last,
    output wire                                           empty,    // no sample awaits its decision

    // To and from each lane's detector, lane 0 lowest.
    output wire [              SYMBOLS-1:0] lane_rst,
    output wire [              SYMBOLS-1:0] beat_sample,
    output wire [              SYMBOLS-1:0] beat_first,
    output wire [              SYMBOLS-1:0] beat_midway,
    output wire [              SYMBOLS-1:0] beat_closes,
    output wire [  SYMBOLS*SAMPLE_BITS-1:0] samples,
    input  wire [              SYMBOLS-1:0] decided,
    input  wire [              SYMBOLS-1:0] decided_last,
    input  wire [SYMBOLS*DECISION_BITS-1:0] decisions
);

  localparam LANE_BITS = $clog2(SYMBOLS);
  localparam COUNT_BITS = SYMBOLS > 1 ? LANE_BITS : 1;
  localparam WORDS = (WINDOW + 2 * OVERLAP) / SYMBOLS;
  localparam INDEX_BITS = $clog2(WORDS);
  // A window holds its buffers while it is dealt, detected and collected. That is as long as it
  // takes its lane to detect SHARE + 2 / SYMBOLS windows, and a little more.
  localparam BUFFER_BITS = $clog2(SHARE + 2 / SYMBOLS + 1);
  localparam TICKET_BITS = BUFFER_BITS + LANE_BITS;
  localparam IN_BITS = SYMBOLS * SAMPLE_BITS, OUT_BITS = SYMBOLS * DECISION_BITS;
  localparam [31:0] LANE_MASK = SYMBOLS - 1;

  wire [IN_BITS-1:0] dealt_data;
  wire [TICKET_BITS-1:0] dealt_ticket, asked_ticket;
  wire [INDEX_BITS-1:0] dealt_index, asked_index;
  wire [COUNT_BITS-1:0] dealt_count, asked_count;
  wire dealt, dealt_ends, dealt_midway, dealt_last, returned, room, asked, asked_last;
  wire [2**TICKET_BITS-1:0] finished;

  rsse_dealer #(
      .WIDTH(IN_BITS),
      .COUNT_BITS(COUNT_BITS),
      .WORDS(WORDS),
      .REPEATED(2 * OVERLAP / SYMBOLS),
      .TICKET_BITS(TICKET_BITS)
  ) dealer (
      .clk(clk),
      .rst(rst),
      .s_data(s_samples),
      .s_count(s_last ? s_count : LANE_MASK[COUNT_BITS-1:0]),
      .s_valid(s_valid),
      .s_ready(s_ready),
      .s_last(s_last),
      .returned(returned),
      .empty(empty),
      .m_data(dealt_data),
      .m_valid(dealt),
      .m_ticket(dealt_ticket),
      .m_index(dealt_index),
      .m_ends(dealt_ends),
      .m_count(dealt_count),
      .m_midway(dealt_midway),
      .m_last(dealt_last)
  );

  rsse_collector #(
      .COUNT_BITS(COUNT_BITS),
      .WORDS(WORDS),
      .DROPPED(OVERLAP / SYMBOLS),
      .TICKET_BITS(TICKET_BITS)
  ) collector (
      .clk(clk),
      .rst(rst),
      .dealt(dealt_ends),
      .dealt_ticket(dealt_ticket),
      .dealt_index(dealt_index),
      .dealt_count(dealt_count),
      .dealt_midway(dealt_midway),
      .dealt_last(dealt_last),
      .finished(finished),
      .room(room),
      .returned(returned),
      .m_valid(asked),
      .m_ticket(asked_ticket),
      .m_index(asked_index),
      .m_count(asked_count),
      .m_last(asked_last)
  );

  localparam BUS_BITS = 4 + 2 * TICKET_BITS + 2 * INDEX_BITS + COUNT_BITS + IN_BITS;

  genvar k, b;
  generate
    for (k = 0; k < SYMBOLS; k = k + 1) begin : lane
      localparam [31:0] NUMBER = k;
      wire [BUS_BITS-1:0] bus_before;
      wire [OUT_BITS-1:0] answer_before, read_data;
      if (k == 0) begin : first
        assign bus_before = {
          rst, dealt, dealt_ends, dealt_midway, dealt_ticket, dealt_index, dealt_count, dealt_data,
          asked_ticket, asked_index
        };
        assign answer_before = read_data;
      end else begin : later
        assign {bus_before, answer_before} = {lane[k-1].bus_reg, lane[k-1].answer_reg};
      end

      reg [BUS_BITS-1:0] bus_reg;
      reg [OUT_BITS-1:0] answer_reg;
      wire write, ends, midway, answers;
      wire [TICKET_BITS-1:0] write_ticket, read_ticket;
      wire [INDEX_BITS-1:0] write_index, read_index;
      wire [COUNT_BITS-1:0] count;
      wire [IN_BITS-1:0] data;
      assign {lane_rst[k], write, ends, midway, write_ticket, write_index, count, data, read_ticket, read_index} = bus_reg;

      // The ticket of the word that is about to come says whether it is this lane's.
      wire [TICKET_BITS-1:0] coming = bus_before[BUS_BITS-5-:TICKET_BITS];
      reg writes_reg;

      always @(posedge clk) begin
        bus_reg <= bus_before;
        writes_reg <= bus_before[BUS_BITS-2] && (coming & LANE_MASK[TICKET_BITS-1:0]) == NUMBER[TICKET_BITS-1:0];
        answer_reg <= answers ? read_data : answer_before;
      end
      rsse_cut #(.WIDTH(1), .CLOCKS(2)) beside_buffers (
          .clk(clk),
          .early((read_ticket & LANE_MASK[TICKET_BITS-1:0]) == NUMBER[TICKET_BITS-1:0]),
          .late(answers)
      );

      rsse_feeder #(
          .MEMORY(MEMORY),
          .SHARE(SHARE),
          .SYMBOLS(SYMBOLS),
          .WIDTH(SAMPLE_BITS),
          .INDEX_BITS(INDEX_BITS),
          .BUFFER_BITS(BUFFER_BITS)
      ) feeder (
          .clk(clk),
          .rst(lane_rst[k]),
          .write(writes_reg),
          .write_buffer(write_ticket[LANE_BITS+:BUFFER_BITS]),
          .write_index(write_index),
          .write_data(data),
          .write_ends(ends),
          .write_count(count),
          .write_midway(midway),
          .beat_sample(beat_sample[k]),
          .beat_first(beat_first[k]),
          .beat_midway(beat_midway[k]),
          .beat_closes(beat_closes[k]),
          .samples(samples[k*SAMPLE_BITS+:SAMPLE_BITS])
      );

      wire [2**BUFFER_BITS-1:0] whole;
      rsse_gatherer #(
          .SHARE(SHARE),
          .SYMBOLS(SYMBOLS),
          .WIDTH(DECISION_BITS),
          .INDEX_BITS(INDEX_BITS),
          .BUFFER_BITS(BUFFER_BITS)
      ) gatherer (
          .clk(clk),
          .rst(lane_rst[k]),
          .valid(decided[k]),
          .last(decided_last[k]),
          .decision(decisions[k*DECISION_BITS+:DECISION_BITS]),
          .finished(whole),
          .read_buffer(read_ticket[LANE_BITS+:BUFFER_BITS]),
          .read_index(read_index),
          .read_data(read_data)
      );

      for (b = 0; b < 2 ** BUFFER_BITS; b = b + 1) begin : buffer
        rsse_cut #(.WIDTH(1), .CLOCKS(2)) to_collector (
            .clk(clk), .early(whole[b]), .late(finished[b*SYMBOLS+k])
        );
      end
      wire unused = &{write, write_ticket};
    end
  endgenerate

  // A request passes every lane, and its answer takes two clocks in the RAM and one to leave.
  localparam ROUND_TRIP = SYMBOLS + 3;

  wire answered, answered_last;
  wire [SYMBOLS-1:0] keep;
  wire [OUT_BITS-1:0] kept;
  wire [SYMBOLS:0] spare = {{SYMBOLS{asked_last}}, 1'b0} << asked_count;
  wire unused_top = spare[SYMBOLS];
  rsse_cut #(.WIDTH(SYMBOLS + 2), .CLOCKS(ROUND_TRIP)) beside_lanes (
      .clk(clk),
      .early({asked, asked_last, ~spare[SYMBOLS-1:0]}),
      .late({answered, answered_last, keep})
  );

  generate
    for (k = 0; k < SYMBOLS; k = k + 1) begin : symbol
      assign kept[k*DECISION_BITS+:DECISION_BITS] =
          keep[k] ? lane[SYMBOLS-1].answer_reg[k*DECISION_BITS+:DECISION_BITS] : {DECISION_BITS{1'b0}};
    end
  endgenerate

  rsse_elastic #(
      .WIDTH  (1 + SYMBOLS + OUT_BITS),
      .LATENCY(ROUND_TRIP + 1)
  ) output_buffer (
      .clk(clk),
      .rst(rst),
      .room(room),
      .push(answered),
      .data({answered_last, keep, kept}),
      .m_data({m_last, m_keep, m_decisions}),
      .m_valid(m_valid),
      .m_ready(m_ready)
  );

endmodule

`default_nettype wire
