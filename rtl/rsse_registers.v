`timescale 1ns / 1ps
`default_nettype none

// The channel's AXI4-Lite registers.
//
//   0x0000        COMMIT       write 1 to apply; reads 1 until that has happened
//   0x0004        IDENTITY     reads "RSSE" in ASCII
//   0x0008        BUILD        reads the parameter BUILD
//   0x0100 + 4*i  COEFFICIENT
//   0x0400 + 4*i  WEIGHT       with an equaliser
//   0x0800 + 4*i  OFFSET       with an equaliser
//   0x0900        RATE         with the adaptive front end; from 2^23 to below 2^26
//   0x0a00 + 4*i  LOOP         with the adaptive front end
//   0x0b00 + 4*i  SLICER       with the adaptive front end
//   0x2000 + 4*i  ENERGY
//
// The tables are written to, and read from, a shadow copy. COMMIT moves all of it at once when the
// core is idle. SLVERR answers any other or unaligned address, a partial word, a value that does
// not fit its register, and a write to the shadow while a commit is pending. Such a write changes
// nothing.
module rsse_registers #(
    parameter COEFFICIENT_COUNT = 8,
    parameter COEFFICIENT_BITS = 6,
    parameter ENERGY_COUNT = 8,
    parameter ENERGY_BITS = 8,
    parameter WEIGHT_COUNT = 0,
    parameter WEIGHT_BITS = 6,
    parameter OFFSET_BITS = 7,
    parameter ADAPTIVE = 0,
    parameter SLICER_COUNT = 17,
    parameter SLICER_BITS = 9,
    parameter [COEFFICIENT_COUNT*COEFFICIENT_BITS-1:0] COEFFICIENTS = 0,
    parameter [ENERGY_COUNT*ENERGY_BITS-1:0] ENERGIES = 0,
    parameter [(WEIGHT_COUNT > 0 ? WEIGHT_COUNT : 1)*WEIGHT_BITS-1:0] WEIGHTS = 0,
    parameter [2*OFFSET_BITS-1:0] OFFSETS = 0,
    parameter [26:0] RATE = 0,
    parameter [15*18-1:0] LOOPS = 0,
    parameter [SLICER_COUNT*SLICER_BITS-1:0] SLICER = 0,
    parameter BUILD = 0
) (
    input  wire        clk,
    input  wire        rst,
    input  wire [15:0] s_axil_awaddr,
    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [31:0] s_axil_wdata,
    input  wire [ 3:0] s_axil_wstrb,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    output wire [ 1:0] s_axil_bresp,
    output wire        s_axil_bvalid,
    input  wire        s_axil_bready,
    input  wire [15:0] s_axil_araddr,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    output wire [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,
    output wire        s_axil_rvalid,
    input  wire        s_axil_rready,

    input  wire                                          idle,
    output reg                                           pending,
    output wire [COEFFICIENT_COUNT*COEFFICIENT_BITS-1:0] coefficients,
    output wire [          ENERGY_COUNT*ENERGY_BITS-1:0] energies,
    output wire [(WEIGHT_COUNT > 0 ? WEIGHT_COUNT : 1)*WEIGHT_BITS-1:0] weights,
    output wire [                     2*OFFSET_BITS-1:0] offsets,
    output wire [                                  26:0] rate,
    output wire [                             15*18-1:0] loops,
    output wire [          SLICER_COUNT*SLICER_BITS-1:0] slicer
);

  reg write_reg, bvalid_reg, write_refused_reg;
  reg read_reg, rvalid_reg, read_refused_reg;
  reg [31:0] read_value_reg;

  assign s_axil_awready = write_reg;
  assign s_axil_wready  = write_reg;
  assign s_axil_bvalid  = bvalid_reg && !rst;  // AXI: low in every clock of a reset
  assign s_axil_bresp   = {write_refused_reg, 1'b0};
  assign s_axil_arready = read_reg;
  assign s_axil_rvalid  = rvalid_reg && !rst;
  assign s_axil_rresp   = {read_refused_reg, 1'b0};
  assign s_axil_rdata   = read_value_reg;

  wire whole = &s_axil_wstrb;
  wire is_commit = whole && s_axil_awaddr == 0;
  wire unlocked = whole && !pending;
  wire is_status = s_axil_araddr == 0 || s_axil_araddr == 4 || s_axil_araddr == 8;
  wire [31:0] status = s_axil_araddr[3] ? BUILD : s_axil_araddr[2] ? "RSSE" : {31'b0, pending};

  // The tables. A build has the first BUILT of them, and the others stay as their parameters say.
  localparam TABLES = 7, ENERGY_TABLE = 1, RATE_TABLE = 4;
  localparam BUILT = ADAPTIVE != 0 ? 7 : WEIGHT_COUNT > 0 ? 4 : 2;
  localparam BASE = 0, COUNT = 1, BITS = 2;

  function integer pick(input integer column, input integer base, input integer count, input integer bits);
    pick = column == BASE ? base : column == COUNT ? count : bits;
  endfunction

  function integer layout(input integer number, input integer column);
    case (number)
      0: layout = pick(column, 'h0100, COEFFICIENT_COUNT, COEFFICIENT_BITS);
      1: layout = pick(column, 'h2000, ENERGY_COUNT, ENERGY_BITS);
      2: layout = pick(column, 'h0400, WEIGHT_COUNT > 0 ? WEIGHT_COUNT : 1, WEIGHT_BITS);
      3: layout = pick(column, 'h0800, 2, OFFSET_BITS);
      4: layout = pick(column, 'h0900, 1, 27);
      5: layout = pick(column, 'h0a00, 15, 18);
      default: layout = pick(column, 'h0b00, SLICER_COUNT, SLICER_BITS);
    endcase
  endfunction

  function integer bits_below(input integer number);
    integer k;
    begin
      bits_below = 0;
      for (k = 0; k < number; k = k + 1) bits_below = bits_below + layout(k, COUNT) * layout(k, BITS);
    end
  endfunction

  localparam ALL_BITS = bits_below(TABLES);
  localparam [ALL_BITS-1:0] VALUES = {SLICER, LOOPS, RATE, OFFSETS, WEIGHTS, ENERGIES, COEFFICIENTS};
  wire [ALL_BITS-1:0] values;
  assign {slicer, loops, rate, offsets, weights, energies, coefficients} = values;

  // At any other rate the clock's step could be zero, and a frame would never end.
  wire is_rate = !s_axil_wdata[26] && s_axil_wdata[25:23] != 0;
  wire [BUILT-1:0] writable, readable;

  genvar t;
  generate
    for (t = 0; t < BUILT; t = t + 1) begin : built
      localparam START = bits_below(t), SIZE = bits_below(t + 1) - START;
      wire allowed = t != RATE_TABLE || is_rate;
      wire fits;
      wire [31:0] word, any_word;
      assign writable[t] = fits && allowed;

      rsse_table #(
          .BASE(layout(t, BASE)),
          .COUNT(layout(t, COUNT)),
          .BITS(layout(t, BITS)),
          .SIGNED(t == ENERGY_TABLE ? 0 : 1),
          .VALUES(VALUES[START+:SIZE])
      ) registers (
          .clk(clk),
          .rst(rst),
          .write_address(s_axil_awaddr),
          .write_data(s_axil_wdata),
          .writable(fits),
          .write(write_reg && unlocked && allowed),
          .read_address(s_axil_araddr),
          .readable(readable[t]),
          .read_data(word),
          .commit(pending && idle),
          .values(values[START+:SIZE])
      );

      if (t == 0) begin : first
        assign any_word = word;
      end else begin : later
        assign any_word = built[t-1].any_word | word;
      end
    end

    if (BUILT < TABLES) begin : unbuilt
      localparam START = bits_below(BUILT);
      assign values[ALL_BITS-1:START] = VALUES[ALL_BITS-1:START];
    end
  endgenerate

  always @(posedge clk) begin
    if (rst) begin
      {write_reg, bvalid_reg, write_refused_reg} <= 0;
      {read_reg, rvalid_reg, read_refused_reg, read_value_reg} <= 0;
      pending <= 1'b0;
    end else begin
      // A master holds its valid until the handshake, so each ready lasts one clock.
      write_reg  <= s_axil_awvalid && s_axil_wvalid && !write_reg && !bvalid_reg;
      bvalid_reg <= write_reg || (bvalid_reg && !s_axil_bready);
      if (write_reg) write_refused_reg <= !(is_commit || (unlocked && writable != 0));
      pending <= (write_reg && is_commit && s_axil_wdata[0]) || (pending && !idle);

      read_reg   <= s_axil_arvalid && !read_reg && !rvalid_reg;
      rvalid_reg <= read_reg || (rvalid_reg && !s_axil_rready);
      if (read_reg) begin
        read_refused_reg <= !(is_status || readable != 0);
        read_value_reg   <= is_status ? status : built[BUILT-1].any_word;
      end
    end
  end

endmodule

`default_nettype wire
