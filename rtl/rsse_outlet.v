`timescale 1ns / 1ps
`default_nettype none

// Everything after rsse_datapath: the output buffer, whose room enables all the rest, and the
// layout of a transfer.
//
// A hard output word is {0, track b, track a}, with 1 for +1. A soft one is two signed bytes.
module rsse_outlet #(
    parameter LLR_BITS = 0,  // 0: hard decisions
    parameter MARKS    = 0   // symbols that can be under way, or 0 if none is ever erased
) (
    input  wire                                       clk,
    input  wire                                       rst,
    output wire                                       enable,       // low while the output is full
    input  wire                                       beat_sample,  // a symbol enters rsse_datapath
    input  wire                                       erased,       // and this is its mark
    input  wire                                       valid,        // one leaves it
    input  wire                                       last,
    input  wire [2*(LLR_BITS > 0 ? LLR_BITS : 1)-1:0] decision,
    output wire [      (LLR_BITS > 0 ? 16 : 8) - 1:0] m_axis_tdata,
    output wire                                       m_axis_tvalid,
    input  wire                                       m_axis_tready,
    output wire                                       m_axis_tlast
);

  localparam DECISION_BITS = LLR_BITS > 0 ? LLR_BITS : 1;

  wire [2*DECISION_BITS-1:0] buffered;
  wire buffered_valid;
  assign m_axis_tvalid = buffered_valid && !rst;  // AXI: low in every clock of a reset

  rsse_skid #(
      .WIDTH(1 + 2 * DECISION_BITS)
  ) output_buffer (
      .clk(clk),
      .rst(rst),
      .s_data({last, decision}),
      .s_valid(valid),
      .s_ready(enable),
      .m_data({m_axis_tlast, buffered}),
      .m_valid(buffered_valid),
      .m_ready(m_axis_tready)
  );

  genvar k;
  generate
    if (LLR_BITS == 0) begin : hard_output
      assign m_axis_tdata = {6'b0, buffered};
    end else begin : soft_output
      wire [15:0] words;
      for (k = 0; k < 2; k = k + 1) begin : track
        wire [LLR_BITS-1:0] word = buffered[k*LLR_BITS+:LLR_BITS];
        assign words[8*k+:8] = {{(9 - LLR_BITS) {word[LLR_BITS-1]}}, word[LLR_BITS-2:0]};
      end

      if (MARKS == 0) begin : unmarked
        assign m_axis_tdata = words;
      end else begin : marked
        rsse_erasures #(
            .WORDS(MARKS)
        ) erasures (
            .clk(clk),
            .rst(rst),
            .enters(enable && beat_sample),
            .erased(erased),
            .words(words),
            .offered(buffered_valid),
            .ready(m_axis_tready),
            .clipped(m_axis_tdata)
        );
      end
    end
  endgenerate

  wire unused_unless_marked = &{beat_sample, erased};

endmodule

`default_nettype wire
