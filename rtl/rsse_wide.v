`timescale 1ns / 1ps
`default_nettype none

// The windowed detector, which takes and gives several symbols a transfer, the first lowest.
// Model: rsse.fixed.GoldenModel of a design with `symbols_per_clock`.
//
// Each symbol's bytes are as in rsse_detector. The input may have null bytes anywhere, and a frame
// with no whole symbol gives one null transfer. The channel is on ports, which may change only
// while `idle` is high and nothing is taken.
module rsse_wide #(
    parameter MEMORY                    = 1,     // taps less one: 1 to 5
    parameter TRELLIS                   = 'h3,   // a hex digit a lag: [4,2,2] is 'h422
    parameter FREE_START                = 0,     // 0: both tracks are -1 before a frame
    parameter ADC_BITS                  = 6,
    parameter COEFFICIENT_BITS          = 6,
    parameter COEFFICIENT_FRACTION_BITS = 4,
    parameter BRANCH_BITS               = 8,
    parameter METRIC_BITS               = 11,
    parameter METRIC_BOUND              = 1023,  // the most that two compared metrics differ by
    parameter DEPTH                     = 8,
    // Soft output. With LLR_BITS at 0 the decisions are hard.
    parameter LLR_BITS                  = 0,
    parameter LLR_SHIFT                 = 0,
    parameter LLR_WINDOW                = 8,
    parameter LUT4                      = 0,     // 1: smaller on four-input LUTs
    // The equaliser. With EQUALISER_TAPS at 0 there is none.
    parameter EQUALISER_TAPS            = 0,
    parameter EQUALISER_DELAY           = 0,
    parameter WEIGHT_BITS               = 6,
    parameter WEIGHT_FRACTION_BITS      = 5,
    parameter SAMPLE_BITS               = 6,
    // The windows.
    parameter SYMBOLS_PER_CLOCK         = 1,     // 1, 2, 4 or 8
    parameter WINDOW                    = 480,   // this and the overlap: multiples of 8
    parameter OVERLAP                   = 16
) (
    input  wire                                                 clk,
    input  wire                                                 rst,  // synchronous, active high
    input  wire [SYMBOLS_PER_CLOCK*(ADC_BITS > 8 ? 32 : 16)-1:0] s_axis_tdata,
    input  wire [  SYMBOLS_PER_CLOCK*(ADC_BITS > 8 ? 4 : 2)-1:0] s_axis_tkeep,
    input  wire                                                 s_axis_tvalid,
    output wire                                                 s_axis_tready,
    input  wire                                                 s_axis_tlast,
    output wire [ SYMBOLS_PER_CLOCK*(LLR_BITS > 0 ? 16 : 8)-1:0] m_axis_tdata,
    output wire [  SYMBOLS_PER_CLOCK*(LLR_BITS > 0 ? 2 : 1)-1:0] m_axis_tkeep,
    output wire                                                 m_axis_tvalid,
    input  wire                                                 m_axis_tready,
    output wire                                                 m_axis_tlast,

    input  wire [(MEMORY+1)*4*COEFFICIENT_BITS-1:0] coefficients,
    input  wire [2*(4**MEMORY)*(BRANCH_BITS-1)-1:0] energies,
    input  wire [(EQUALISER_TAPS > 0 ? 4 * EQUALISER_TAPS : 1)*WEIGHT_BITS-1:0] weights,
    input  wire [2*(ADC_BITS+1)-1:0] offsets,
    input  wire hold,  // start no new frame
    output wire idle   // no frame needs the channel
);

  localparam SYMBOLS = SYMBOLS_PER_CLOCK;
  localparam SHARE = 3;  // windows that take turns in each lane's loop
  localparam COUNT_BITS = SYMBOLS > 1 ? $clog2(SYMBOLS) : 1;
  localparam CODE_BYTES = ADC_BITS > 8 ? 2 : 1;
  localparam BYTE_BITS = ADC_BITS > 8 ? 8 : ADC_BITS;
  localparam INPUT_BITS = EQUALISER_TAPS > 0 ? SAMPLE_BITS : ADC_BITS;
  localparam WORD_BITS = LLR_BITS > 0 ? LLR_BITS : 1;

  // Most registers have no reset. So one clock of it lasts for 64 more, in which they clear.
  reg [6:0] waking_reg;
  always @(posedge clk) begin
    if (rst) waking_reg <= 7'd127;
    else if (waking_reg[6]) waking_reg <= waking_reg - 1'b1;
  end
  wire clears = rst || waking_reg[6];

  reg open_reg;  // a frame has had a byte, and has not ended
  wire codes_ready, flags_room, packer_empty, filter_empty, windows_empty;
  wire accepting = flags_room && (open_reg || !hold);
  assign s_axis_tready = codes_ready && accepting;
  assign idle = !open_reg && packer_empty && filter_empty && windows_empty;

  always @(posedge clk) begin
    if (rst) open_reg <= 1'b0;
    else if (s_axis_tvalid && s_axis_tready) open_reg <= !s_axis_tlast && (open_reg || s_axis_tkeep != 0);
  end

  wire [SYMBOLS*2*CODE_BYTES*BYTE_BITS-1:0] input_bytes, packed_bytes;
  wire [SYMBOLS*2*ADC_BITS-1:0] codes;
  wire [SYMBOLS*2*INPUT_BITS-1:0] words;
  wire [COUNT_BITS-1:0] codes_count, count;
  wire codes_valid, codes_last, codes_null, words_valid, words_ready, words_last;
  wire [SYMBOLS*2*WORD_BITS-1:0] decided_words, results;
  wire [SYMBOLS-1:0] decided_keep, keep;
  wire results_valid, flag_valid, flag_null;

  // An empty frame passes through the lanes as one word of zeros. A flag for each frame waits here,
  // and makes that word's decisions null. The buffer has room for more frames than the lanes hold.
  rsse_elastic #(
      .WIDTH  (1),
      .LATENCY(61)
  ) null_flags (
      .clk(clk),
      .rst(clears),
      .room(flags_room),
      .push(codes_valid && codes_ready && codes_last),
      .data(codes_null),
      .m_data(flag_null),
      .m_valid(flag_valid),
      .m_ready(results_valid && m_axis_tready && m_axis_tlast)
  );
  assign {results, keep} = flag_valid && flag_null ? 0 : {decided_words, decided_keep};
  assign m_axis_tvalid = results_valid && !rst;  // AXI: low in every clock of a reset

  // A bad parameter asks for a module that does not exist, named for the fault.
  genvar k;
  generate
    if (ADC_BITS < 2 || ADC_BITS > 16) begin : bad_adc
      rsse_error_ADC_BITS_must_be_2_to_16 refused ();
    end else if (EQUALISER_TAPS == 0) begin : direct
      assign {words, count, words_last} = {codes, codes_count, codes_last};
      assign {words_valid, codes_ready, filter_empty} = {codes_valid, words_ready, 1'b1};
      wire unused = &{weights, offsets};
    end else if (EQUALISER_TAPS < 0 || EQUALISER_TAPS > 32) begin : bad_taps
      rsse_error_EQUALISER_TAPS_must_be_0_to_32 refused ();
    end else if (EQUALISER_DELAY < 0 || EQUALISER_DELAY >= EQUALISER_TAPS) begin : bad_delay
      rsse_error_EQUALISER_DELAY_must_be_below_EQUALISER_TAPS refused ();
    end else if (WEIGHT_BITS < 2 || WEIGHT_BITS > 18) begin : bad_weight
      rsse_error_WEIGHT_BITS_must_be_2_to_18 refused ();
    end else if (WEIGHT_FRACTION_BITS < 0 || WEIGHT_FRACTION_BITS > 36) begin : bad_weight_point
      rsse_error_WEIGHT_FRACTION_BITS_must_be_0_to_36 refused ();
    end else if (SAMPLE_BITS < 2 || SAMPLE_BITS > 16) begin : bad_sample
      rsse_error_SAMPLE_BITS_must_be_2_to_16 refused ();
    end else begin : equalised
      rsse_wide_equaliser #(
          .SYMBOLS(SYMBOLS),
          .TAPS(EQUALISER_TAPS),
          .DELAY(EQUALISER_DELAY),
          .ADC_BITS(ADC_BITS),
          .WEIGHT_BITS(WEIGHT_BITS),
          .WEIGHT_FRACTION_BITS(WEIGHT_FRACTION_BITS),
          .SAMPLE_BITS(SAMPLE_BITS)
      ) equaliser (
          .clk(clk),
          .rst(clears),
          .s_codes(codes),
          .s_count(codes_count),
          .s_valid(codes_valid),
          .s_ready(codes_ready),
          .s_last(codes_last),
          .weights(weights),
          .offsets(offsets),
          .empty(filter_empty),
          .m_samples(words),
          .m_count(count),
          .m_valid(words_valid),
          .m_ready(words_ready),
          .m_last(words_last)
      );
    end

    if (SYMBOLS != 1 && SYMBOLS != 2 && SYMBOLS != 4 && SYMBOLS != 8) begin : bad_symbols
      rsse_error_SYMBOLS_PER_CLOCK_must_be_1_2_4_or_8 refused ();
    end else if (WINDOW < 8 || WINDOW > 32768 || WINDOW % 8 != 0) begin : bad_window
      rsse_error_WINDOW_must_be_8_to_32768_and_a_multiple_of_8 refused ();
    end else if (OVERLAP < 8 || OVERLAP > 512 || OVERLAP % 8 != 0) begin : bad_overlap
      rsse_error_OVERLAP_must_be_8_to_512_and_a_multiple_of_8 refused ();
    end else begin : lanes
      wire [SYMBOLS-1:0] lane_rst, beat_sample, beat_first, beat_midway, beat_closes;
      wire [SYMBOLS-1:0] decided, decided_last, unused_empty;
      wire [SYMBOLS*2*INPUT_BITS-1:0] samples;
      wire [SYMBOLS*2*WORD_BITS-1:0] decisions;

      rsse_packer #(
          .SYMBOLS(SYMBOLS),
          .SYMBOL_BYTES(2 * CODE_BYTES),
          .BYTE_BITS(BYTE_BITS)
      ) packer (
          .clk(clk),
          .rst(clears),
          .s_data(input_bytes),
          .s_keep(s_axis_tkeep),
          .s_valid(s_axis_tvalid && accepting),
          .s_last(s_axis_tlast),
          .m_data(packed_bytes),
          .m_count(codes_count),
          .m_null(codes_null),
          .m_valid(codes_valid),
          .m_ready(codes_ready),
          .m_last(codes_last),
          .empty(packer_empty)
      );

      rsse_windows #(
          .MEMORY(MEMORY),
          .SHARE(SHARE),
          .SYMBOLS(SYMBOLS),
          .WINDOW(WINDOW),
          .OVERLAP(OVERLAP),
          .SAMPLE_BITS(2 * INPUT_BITS),
          .DECISION_BITS(2 * WORD_BITS)
      ) windows (
          .clk(clk),
          .rst(clears),
          .s_samples(words),
          .s_count(count),
          .s_valid(words_valid),
          .s_ready(words_ready),
          .s_last(words_last),
          .m_decisions(decided_words),
          .m_keep(decided_keep),
          .m_valid(results_valid),
          .m_ready(m_axis_tready),
          .m_last(m_axis_tlast),
          .empty(windows_empty),
          .lane_rst(lane_rst),
          .beat_sample(beat_sample),
          .beat_first(beat_first),
          .beat_midway(beat_midway),
          .beat_closes(beat_closes),
          .samples(samples),
          .decided(decided),
          .decided_last(decided_last),
          .decisions(decisions)
      );

      for (k = 0; k < SYMBOLS; k = k + 1) begin : lane
        rsse_datapath #(
            .MEMORY(MEMORY),
            .TRELLIS(TRELLIS),
            .FREE_START(FREE_START),
            .SAMPLE_BITS(INPUT_BITS),
            .COEFFICIENT_BITS(COEFFICIENT_BITS),
            .COEFFICIENT_FRACTION_BITS(COEFFICIENT_FRACTION_BITS),
            .BRANCH_BITS(BRANCH_BITS),
            .METRIC_BITS(METRIC_BITS),
            .METRIC_BOUND(METRIC_BOUND),
            .DEPTH(DEPTH),
            .LLR_BITS(LLR_BITS),
            .LLR_SHIFT(LLR_SHIFT),
            .LLR_WINDOW(LLR_WINDOW),
            .LUT4(LUT4),
            .SHARE(SHARE)
        ) datapath (
            .clk(clk),
            .rst(lane_rst[k]),
            .enable(1'b1),
            .beat(1'b1),
            .beat_sample(beat_sample[k]),
            .beat_first(beat_first[k]),
            .beat_midway(beat_midway[k]),
            .beat_closes(beat_closes[k]),
            .samples(samples[k*2*INPUT_BITS+:2*INPUT_BITS]),
            .coefficients(coefficients),
            .energies(energies),
            .empty(unused_empty[k]),
            .valid(decided[k]),
            .last(decided_last[k]),
            .decision(decisions[k*2*WORD_BITS+:2*WORD_BITS])
        );
      end
    end

    for (k = 0; k < 2 * SYMBOLS * CODE_BYTES; k = k + 1) begin : input_byte
      assign input_bytes[k*BYTE_BITS+:BYTE_BITS] = s_axis_tdata[8*k+:BYTE_BITS];
    end

    for (k = 0; k < 2 * SYMBOLS; k = k + 1) begin : track
      assign codes[k*ADC_BITS+:ADC_BITS] = packed_bytes[k*CODE_BYTES*BYTE_BITS+:ADC_BITS];
      if (LLR_BITS > 0) begin : soft_output
        wire [LLR_BITS-1:0] word = results[k*LLR_BITS+:LLR_BITS];
        assign m_axis_tdata[8*k+:8] = {{(9 - LLR_BITS) {word[LLR_BITS-1]}}, word[LLR_BITS-2:0]};
        assign m_axis_tkeep[k] = keep[k/2];
      end else if (k % 2 == 0) begin : hard_output
        assign m_axis_tdata[4*k+:8] = {6'b0, results[k+:2]};
        assign m_axis_tkeep[k/2] = keep[k/2];
      end
    end
  endgenerate

  wire unused_padding = &{s_axis_tdata, packed_bytes};

endmodule

`default_nettype wire
