// What the kernels share. A batch is FRAMES frames side by side, whatever the vector width.
#ifndef RSSE_BATCH_H
#define RSSE_BATCH_H

#include <stdint.h>

constexpr int FRAMES = 32;

struct Samples {
  float a[FRAMES], b[FRAMES];
};

struct Symbols {
  uint8_t frame[FRAMES];
};

// Decides the first `wanted` symbols of frames that are `length` samples long. A soft detector
// also gives their LLRs, track a's and track b's, unless `llrs` is null.
typedef void Detect(const void *channel, uint8_t *workspace, const Samples *samples, int length,
                    int wanted, Symbols *decided, Samples *llrs);

template <class To, class From>
static inline To same_bits(From from) {
  To to;
  __builtin_memcpy(&to, &from, sizeof to);
  return to;
}

#endif
