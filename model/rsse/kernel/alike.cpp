// Tells for each cell of a capture whether head a stands still, whether head b does, and whether
// the two are equal. Returns whether any does. Two rows rule out nearly every cell.
#include <stdint.h>

#ifndef SPECIALISED
constexpr int CELL = 64;
typedef double Head;
#endif

extern "C" bool find_alike(const Head (*heads)[2], int64_t cells, bool (*alike)[3]) {
  bool any = false;
  for (int64_t cell = 0; cell < cells; cell++, heads += CELL) {
    bool a = true, b = true, equal = heads[0][0] == heads[0][1];
    for (int n = 1; n < CELL && (a || b || equal); n++) {
      a &= heads[n][0] == heads[0][0], b &= heads[n][1] == heads[0][1];
      equal &= heads[n][0] == heads[n][1];
    }
    alike[cell][0] = a, alike[cell][1] = b, alike[cell][2] = equal && !a;
    any |= a || b || equal;
  }
  return any;
}
