"""Losses on simulated captures, beside those on the media that they came from."""

from typing import Any

import rsse

CASES = {
    "t50=1.2,iti=0.2": 11,
    "t50=1.2,iti=0.2,jitter=0.05": 11,
    "t50=1.4,iti=0.25,jitter=0.15": 18,
    "t50=1.2,iti=0.2,jitter=0.05,oversampling=1.25,ppm=300,wander=1": 11,
}


def main() -> None:
    print("| medium | captured at, dB | on the capture, dB | on the medium, dB |")
    for medium, snr_db in CASES.items():
        capture, truth = rsse.readback(rsse.Design(), snr_db, 10**6, medium=medium)
        size: dict[str, Any] = {
            "equaliser": 11,
            "trellis": "4,2,2",
            "adaptive": "oversampling" in medium,
        }
        design = rsse.fit_channel(capture, truth, **size).design
        sources: list[dict[str, Any]] = [{"capture": capture, "truth": truth}, {"medium": medium}]
        rows = (
            rsse.snr_loss(design, rate=0.9, engines="fixed", precision_db=0.03, **source)[0]
            for source in sources
        )
        losses = " | ".join(f"{row.loss_db:.3f} ± {row.ci_db:.3f}" for row in rows)
        print(f"| `{medium}` | {snr_db} | {losses} |", flush=True)


if __name__ == "__main__":
    main()
