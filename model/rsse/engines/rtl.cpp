// Drives rsse_top's two streams from arrays, for runs too long for cocotb.
#include <cstdint>
#include <cstring>
#include <memory>
#include <random>

#include "Vtop.h"
#include "verilated.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

enum { HUNG = -1, UNSTEADY = -2, SURPLUS = -3, MISSHAPEN = -4 };

// What one handshake moves. Its bytes are in the order of a little-endian machine.
struct Transfer {
  uint8_t data[32];
  uint32_t keep, last;
};

// Only the wide core has `tkeep`.
template <class Top>
static auto set_keep(Top &top, uint32_t keep, int) -> decltype(void(top.s_axis_tkeep)) {
  top.s_axis_tkeep = keep;
}
template <class Top>
static void set_keep(Top &, uint32_t, long) {}
template <class Top>
static auto kept(Top &top, int) -> decltype(uint32_t(top.m_axis_tkeep)) {
  return top.m_axis_tkeep;
}
template <class Top>
static uint32_t kept(Top &top, long) {
  return (1 << sizeof top.m_axis_tdata) - 1;
}

static uint32_t ones(int count) { return (uint64_t(1) << count) - 1; }

struct Harness {
  VerilatedContext context;
  std::unique_ptr<Vtop> top;
  std::mt19937 random;
  int symbols;            // in a whole transfer
  int64_t clocks = -1;    // since the reset
  int64_t undecided = 0;  // at most
  int64_t frames = 0;     // that have ended at the input, and not yet at the output
  Transfer next{}, offered{};
  int gathered = 0;      // symbols in `next`. The bytes after them stay as earlier ones left them.
  bool stalled = false;  // `offered` is waiting to be taken

  void tick() {
    top->clk = 1, top->eval();
    top->clk = 0, top->eval();
    clocks++;
  }

  bool happens(double chance) { return chance > 0 && random() < chance * 4294967296.0; }
  bool complete() const { return gathered == symbols || next.last; }
};

EXPORT Harness *harness_open(int seed, int symbols) {
  Harness *h = new Harness;
  h->symbols = symbols;
  h->context.threads(1);
  h->context.randReset(2);  // flip-flops start at random, so a missing reset shows
  h->context.randSeed(seed + 1);
  h->random.seed(seed);
  h->top.reset(new Vtop(&h->context));
  h->top->clk = 0, h->top->rst = 1, h->top->s_axis_tvalid = 0, h->top->eval();
  h->tick();
  h->top->rst = 0;
  return h;
}

EXPORT void harness_close(Harness *h) { delete h; }

EXPORT int64_t harness_clocks(Harness *h) { return h->clocks; }

// Sends `count` symbols' words, with gaps and stalls at the given chances. Any that do not fill a
// transfer wait for the next call. With `drain` it then waits for every frame's end. Returns how
// many symbols it wrote to `out`, each as {tlast, tdata}, or a fault. Each word in may give `most`.
EXPORT int64_t harness_run(Harness *h, const uint32_t *words, const uint8_t *lasts, int64_t count,
                           double gaps, double stalls, bool drain, int64_t most, int64_t room,
                           uint32_t *out) {
  Verilated::threadContextp(&h->context);
  Vtop &top = *h->top;
  const int in_bytes = sizeof top.s_axis_tdata / h->symbols;
  const int out_bytes = sizeof top.m_axis_tdata / h->symbols;
  int64_t sent = 0, received = 0;
  for (int quiet = 0; quiet < 1000000; quiet++) {
    for (; sent < count && !h->complete(); h->next.last = lasts[sent++])
      memcpy(h->next.data + in_bytes * h->gathered++, words + sent, in_bytes);
    if (!h->complete() && !(drain && h->frames > 0)) return received;

    if (!top.s_axis_tvalid && h->complete() && !h->happens(gaps)) {
      memcpy(&top.s_axis_tdata, h->next.data, sizeof top.s_axis_tdata);
      set_keep(top, ones(in_bytes * h->gathered), 0);
      top.s_axis_tvalid = 1, top.s_axis_tlast = h->next.last;
    }
    top.m_axis_tready = !h->happens(stalls);

    Transfer given{{}, kept(top, 0), top.m_axis_tlast};
    memcpy(given.data, &top.m_axis_tdata, sizeof top.m_axis_tdata);
    if (h->stalled && (!top.m_axis_tvalid || memcmp(&given, &h->offered, sizeof given))) return UNSTEADY;
    const bool in = top.s_axis_tvalid && top.s_axis_tready;
    const bool taken = top.m_axis_tvalid && top.m_axis_tready;
    h->offered = given, h->stalled = top.m_axis_tvalid && !taken;
    h->tick();

    if (taken) {
      const int symbols = given.last ? __builtin_popcount(given.keep) / out_bytes : h->symbols;
      if (!symbols || given.keep != ones(symbols * out_bytes)) return MISSHAPEN;
      for (int n = 0; n < h->symbols; n++) {
        uint32_t word = 0;
        memcpy(&word, given.data + n * out_bytes, out_bytes);
        if (n >= symbols && word) return MISSHAPEN;
        if (n >= symbols) continue;
        if (h->undecided-- == 0 || received == room) return SURPLUS;
        out[received++] = word | (given.last && n == symbols - 1) << 16;
      }
      h->frames -= given.last;
    }
    if (in) {
      h->frames += h->next.last, h->undecided += most * h->gathered;
      top.s_axis_tvalid = h->next.last = h->gathered = 0;
    }
    if (in || taken) quiet = 0;
  }
  return HUNG;
}
