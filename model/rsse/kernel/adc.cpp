// The twin of `quantise` in fixed/front_end.py. Returns how many samples are beyond `rail`.
#include <stdint.h>

#ifndef SPECIALISED
typedef double Head;
#endif

extern "C" int64_t quantise(const Head *samples, int64_t count, double half, double full_scale,
                            double rail, int32_t *codes) {
  const double gain = half / full_scale, least = -half, most = half - 1;
  int64_t clipped = 0;
  for (int64_t i = 0; i < count; i++) {
    const double x = samples[i], steps = x * gain, raised = steps > least ? steps : least;
    codes[i] = __builtin_floor(raised < most ? raised : most);
    clipped += __builtin_fabs(x) > rail;
  }
  return clipped;
}
