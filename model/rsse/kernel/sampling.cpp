// A medium as an instrument samples it: the twin of sampling.py, without its noise.
#include <stdint.h>

#ifndef SPECIALISED
constexpr int TAPS = 11, PHASES = 4096;
#endif

typedef float Quad[2][2];  // [a bit or its transition's move][track, or head]

// Times are in bits. `swing` is the cosine and sine of the slow changes' angle at the first
// sample, and `turn` those of its step.
struct Sampling {
  double first, interval, swing[2], turn[2];
  double wander, iti[2], runout, asymmetry, fade, pole;
};

// The sample at time 0 is made of the first TAPS of `tracks`.
extern "C" void sample(const Sampling *given, const float (*responses)[TAPS][2][2],
                       const Quad *tracks, int64_t count, float (*heads)[2]) {
  const Sampling s = *given;
  double cosine = s.swing[0], sine = s.swing[1], held[2] = {};
  for (int64_t n = 0; n < count; n++) {
    const double time = s.first + n * s.interval + s.wander * sine;
    const int64_t place = int64_t((time + 0.5) * PHASES + 0.5);
    const Quad *response = responses[place % PHASES], *around = tracks + place / PHASES;
    Quad own = {}, other = {};
    for (int tap = 0; tap < TAPS; tap++) {
      for (int i = 0; i < 4; i++) {
        own[i / 2][i % 2] += response[tap][i / 2][i % 2] * around[tap][i / 2][i % 2];
        other[i / 2][i % 2] += response[tap][i / 2][i % 2] * around[tap][i / 2][1 - i % 2];
      }
    }
    for (int h = 0; h < 2; h++) {
      const double iti = s.iti[h] + (h ? -sine : sine) * s.runout;
      const double read = own[0][h] + own[1][h] + iti * (other[0][h] + other[1][h]);
      const double bent = read + s.asymmetry * read * read;
      const double passed = bent * (1 + s.fade * sine) * (1 + s.pole) / 2;
      const double coupled = passed + held[h];
      held[h] = s.pole * coupled - passed;
      heads[n][h] = float(coupled);
    }
    const double turned = cosine * s.turn[0] - sine * s.turn[1];
    sine = sine * s.turn[0] + cosine * s.turn[1], cosine = turned;
  }
}
