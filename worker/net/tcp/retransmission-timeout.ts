import { MILLISECOND, SECOND } from "../../bus/clock.ts";

const INITIAL = SECOND;
/** Above a guest's delayed acknowledgement. RFC 6298's whole second is meant for paths that congest. */
const SHORTEST = 300 * MILLISECOND;
const LONGEST = 30 * SECOND;

/** How long to wait for an acknowledgement (RFC 6298). */
export class RetransmissionTimeout {
  private smoothed: number | undefined;
  private variation = 0;

  measured(roundTrip: number): void {
    if (this.smoothed === undefined) {
      this.smoothed = roundTrip;
      this.variation = roundTrip / 2;
    } else {
      this.variation += (Math.abs(this.smoothed - roundTrip) - this.variation) / 4;
      this.smoothed += (roundTrip - this.smoothed) / 8;
    }
  }

  /** Doubles with each timeout in a row. */
  after(timeouts: number): number {
    const first = this.smoothed === undefined ? INITIAL : this.smoothed + 4 * this.variation;
    return Math.ceil(Math.min(Math.max(first, SHORTEST) * 2 ** timeouts, LONGEST));
  }
}
