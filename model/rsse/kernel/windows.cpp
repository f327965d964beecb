// A batch of frames as overlapping windows, each detected by another kernel. See fixed/windows.py.
#include "batch.h"

struct Windows {
  Detect *detect;
  const void *first, *midway;  // its channel for a frame's first window, and for the others
  int64_t window, overlap;
};

// It goes from the last window back, so that each overwrites the run-in of the one after it.
extern "C" void detect(const Windows *windows, uint8_t *workspace, const Samples *samples, int length,
                       int wanted, Symbols *decided, Samples *llrs) {
  const int window = windows->window, overlap = windows->overlap, span = window + 2 * overlap;
  int start = 0;
  while (start + span < length && start + span - overlap < wanted) start += window;
  for (int end = wanted; start >= 0; end = start + overlap, start -= window) {
    windows->detect(start ? windows->midway : windows->first, workspace, samples + start,
                    length - start < span ? length - start : span, end - start, decided + start,
                    llrs ? llrs + start : nullptr);
  }
}
