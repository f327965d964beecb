`timescale 1ns / 1ps
`default_nettype none

// Removes the null bytes of an AXI4-Stream, so that only a frame's last word is short.
//
// The bytes that remain form symbols of SYMBOL_BYTES each. Bytes after a frame's last whole symbol
// are dropped. A frame with no whole symbol gives one word of zeros, marked `m_null`.
//
// It takes a transfer on every clock with `m_ready` high, and moves only then. A word leaves once
// it is known whether it ends its frame, which in a stream without null bytes takes 7 clocks.
module rsse_packer #(
    parameter SYMBOLS      = 2,  // in a word: 1, 2, 4 or 8
    parameter SYMBOL_BYTES = 2,  // 2 or 4
    parameter BYTE_BITS    = 8   // the bits of a byte that are used
) (
    input  wire                                           clk,
    input  wire                                           rst,
    input  wire [     SYMBOLS*SYMBOL_BYTES*BYTE_BITS-1:0] s_data,
    input  wire [               SYMBOLS*SYMBOL_BYTES-1:0] s_keep,
    input  wire                                           s_valid,
    input  wire                                           s_last,
    output reg  [     SYMBOLS*SYMBOL_BYTES*BYTE_BITS-1:0] m_data,
    output reg  [(SYMBOLS > 1 ? $clog2(SYMBOLS) : 1)-1:0] m_count,  // symbols less one, with m_last
    output reg                                            m_null,   // with m_last
    output wire                                           m_valid,
    input  wire                                           m_ready,
    output reg                                            m_last,
    output reg                                            empty     // of frames that have ended
);

  localparam BYTES = SYMBOLS * SYMBOL_BYTES;
  localparam LEVELS = $clog2(BYTES);  // of each network, and the bits of a byte index
  localparam COUNT_BITS = SYMBOLS > 1 ? $clog2(SYMBOLS) : 1;
  localparam [31:0] COUNT_MASK = SYMBOLS - 1, LAST_BYTE = SYMBOL_BYTES - 1;
  // The levels of each network before its first register.
  localparam EARLY_LEVELS = LEVELS < 2 ? LEVELS : 2;

  reg [6:1] last_reg;  // bit n: stage n holds a frame's last transfer

  // Stages 1 and 2: a Sklansky prefix sum. A clock without a transfer counts as a null transfer.
  genvar l, i;
  generate
    for (l = 0; l <= LEVELS; l = l + 1) begin : prefix
      for (i = 0; i < BYTES; i = i + 1) begin : lane
        wire [l:0] sum, kept;  // bytes up to this one, in its group of 2^l
        if (l == 0) begin : leaf
          assign sum = s_valid && s_keep[i];
        end else if (i % 2 ** l < 2 ** (l - 1)) begin : lower
          assign sum = {1'b0, prefix[l-1].lane[i].kept};
        end else begin : upper
          assign sum = {1'b0, prefix[l-1].lane[i].kept} + {1'b0, prefix[l-1].lane[i-i%2**(l-1)-1].kept};
        end
        wire unused_carries = &kept;

        localparam CLOCKS = (l == EARLY_LEVELS ? 1 : 0) + (l == LEVELS ? 1 : 0);
        if (CLOCKS == 0) begin : direct
          assign kept = sum;
        end else begin : registered
          rsse_delay #(.WIDTH(l + 1), .CLOCKS(CLOCKS)) stage (
              .clk(clk), .rst(rst), .enable(m_ready), .data(sum), .delayed(kept)
          );
        end
      end
    end
  endgenerate

  // Stage 3: the index of the newest byte in the word that is being filled, before this transfer
  // and after it. It is -1 until the frame has a byte, and BYTES or more if the word overflows.
  reg [LEVELS:0] tail_reg;
  wire [LEVELS+1:0] tail = {tail_reg[LEVELS], tail_reg} + {1'b0, prefix[LEVELS].lane[BYTES-1].kept};
  wire [LEVELS:0] old_tail;
  wire [LEVELS+1:0] new_tail;
  rsse_delay #(.WIDTH(2 * LEVELS + 3), .CLOCKS(2)) tails (
      .clk(clk), .rst(rst), .enable(m_ready), .data({tail_reg, tail}), .delayed({old_tail, new_tail})
  );

  // Stages 4 and 5: an inverse butterfly, which moves the kept bytes to consecutive lanes, modulo
  // BYTES, after the tail. Level l merges two groups of 2^(l-1) lanes, where the lower one ends.
  wire [BYTES*BYTE_BITS-1:0] data, rotated;
  rsse_delay #(.WIDTH(BYTES * BYTE_BITS), .CLOCKS(3)) beside_prefix (
      .clk(clk), .rst(1'b0), .enable(m_ready), .data(s_data), .delayed(data)
  );

  generate
    for (l = 0; l <= LEVELS; l = l + 1) begin : butterfly
      wire [BYTES*BYTE_BITS-1:0] routed, bytes;
      if (l == 0) begin : leaves
        assign routed = data;
      end else begin : switches
        localparam HALF = 2 ** (l - 1);
        for (i = 0; i < BYTES / 2; i = i + 1) begin : pair
          localparam [31:0] OFFSET = i % HALF, LOW = 2 * i - OFFSET;
          reg [l-1:0] boundary_reg;  // where the last byte of the lower group goes
          always @(posedge clk) begin
            if (m_ready) boundary_reg <= tail_reg[l-1:0] + prefix[LEVELS].lane[LOW-OFFSET+HALF-1].kept[l-1:0];
          end

          wire [l-1:0] distance = boundary_reg - OFFSET[l-1:0];
          wire crosses;
          if (l <= EARLY_LEVELS) begin : early
            assign crosses = distance[l-1];
          end else begin : late
            reg crosses_reg;
            always @(posedge clk) if (m_ready) crosses_reg <= distance[l-1];
            assign crosses = crosses_reg;
          end
          wire unused_low_bits = &distance;

          wire [BYTE_BITS-1:0] low = butterfly[l-1].bytes[LOW*BYTE_BITS+:BYTE_BITS];
          wire [BYTE_BITS-1:0] high = butterfly[l-1].bytes[(LOW+HALF)*BYTE_BITS+:BYTE_BITS];
          assign {routed[(LOW+HALF)*BYTE_BITS+:BYTE_BITS], routed[LOW*BYTE_BITS+:BYTE_BITS]} =
              crosses ? {low, high} : {high, low};
        end
      end

      if (l == EARLY_LEVELS) begin : registered
        reg [BYTES*BYTE_BITS-1:0] bytes_reg;
        always @(posedge clk) if (m_ready) bytes_reg <= routed;
        assign bytes = bytes_reg;
      end else begin : direct
        assign bytes = routed;
      end
    end
  endgenerate

  rsse_delay #(.WIDTH(BYTES * BYTE_BITS), .CLOCKS(1)) after_butterfly (
      .clk(clk), .rst(1'b0), .enable(m_ready), .data(butterfly[LEVELS].bytes), .delayed(rotated)
  );

  // Stage 6: the word that is being filled. It is complete when it overflows, or a clock after its
  // frame's last transfer. A frame's first transfer cannot overflow, so the two never coincide.
  wire overflows = new_tail[LEVELS+:2] == 2'b01;
  wire [BYTES-1:0] filled = old_tail[LEVELS] ? 0 : ~({BYTES{1'b1}} << 1 << old_tail[LEVELS-1:0]);
  wire [LEVELS:0] last_symbol = {1'b0, new_tail[LEVELS-1:0]} - LAST_BYTE[LEVELS:0];  // its first byte
  reg [BYTES-1:0] loads_reg, stored_reg;
  reg [BYTES*BYTE_BITS-1:0] word_reg;
  wire [BYTES*BYTE_BITS-1:0] word;

  generate
    for (i = 0; i < BYTES; i = i + 1) begin : word_lane
      wire [BYTE_BITS-1:0] arriving = rotated[i*BYTE_BITS+:BYTE_BITS];
      always @(posedge clk) if (m_ready && loads_reg[i]) word_reg[i*BYTE_BITS+:BYTE_BITS] <= arriving;
      assign word[i*BYTE_BITS+:BYTE_BITS] = stored_reg[i] ? word_reg[i*BYTE_BITS+:BYTE_BITS] : arriving;
    end
  endgenerate

  // Stage 7: a full word waits here for the next. If that has no whole symbol, this one is the last.
  wire [COUNT_BITS-1:0] count;
  rsse_delay #(.WIDTH(COUNT_BITS), .CLOCKS(2)) beside_word (
      .clk(clk),
      .rst(1'b0),
      .enable(m_ready),
      .data(last_symbol[$clog2(SYMBOL_BYTES)+:COUNT_BITS] & COUNT_MASK[COUNT_BITS-1:0]),
      .delayed(count)
  );

  reg has_symbol_reg;  // the word, after stage 5's transfer, has a whole symbol
  reg complete_reg;  // `word` is complete, and has one
  reg waiting_reg;  // m_data is a full word that may not be the last
  assign m_valid = m_last || (waiting_reg && complete_reg);

  always @(posedge clk) begin
    if (m_ready) begin
      last_reg <= {last_reg[5:1], s_valid && s_last};
      tail_reg <= last_reg[2] ? {(LEVELS + 1) {1'b1}} : {tail[LEVELS+1], tail[LEVELS-1:0]};
      loads_reg <= overflows ? {BYTES{1'b1}} : ~filled;
      stored_reg <= last_reg[5] ? {BYTES{1'b1}} : filled;
      has_symbol_reg <= !new_tail[LEVELS+1] && !last_symbol[LEVELS];
      complete_reg <= overflows || (last_reg[5] && has_symbol_reg);

      if (complete_reg || !waiting_reg) m_data <= complete_reg ? word : 0;
      waiting_reg <= !last_reg[6] && (complete_reg || waiting_reg);
      {m_count, m_null, m_last} <= {count, !complete_reg && !waiting_reg, last_reg[6]};
    end
    empty <= !(m_ready && s_valid && s_last) && last_reg == 0 && !m_last;

    if (rst) {last_reg, complete_reg, waiting_reg, m_last, tail_reg} <= {9'b0, {(LEVELS + 1) {1'b1}}};
  end

  wire unused = &last_symbol;

endmodule

`default_nettype wire
