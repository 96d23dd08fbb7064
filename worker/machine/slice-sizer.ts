import { MICROSECOND, MILLISECOND } from "../bus/clock.ts";

const LONGEST_SLICE = 100 * MICROSECOND;
const FEWEST_INSTRUCTIONS = 500;
/** Browsers coarsen their clocks, so the rate is measured over many slices. */
const MEASURING_PERIOD = 1 * MILLISECOND;
const INITIAL_INSTRUCTIONS_PER_NANOSECOND = 0.05;
/** A faster rate comes from string instructions counted by element, and would make the next slice too long. */
const MOST_INSTRUCTIONS_PER_NANOSECOND = 4;

/** Turns time into a number of instructions, at the rate that the CPU has lately achieved. */
export class SliceSizer {
  private rate = INITIAL_INSTRUCTIONS_PER_NANOSECOND;
  private measuredTime = 0;
  private measuredInstructions = 0;

  record(instructions: number, nanoseconds: number): void {
    this.measuredInstructions += instructions;
    this.measuredTime += nanoseconds;
    if (this.measuredTime < MEASURING_PERIOD) return;
    const latest = Math.min(this.measuredInstructions / this.measuredTime, MOST_INSTRUCTIONS_PER_NANOSECOND);
    this.rate = (this.rate + latest) / 2;
    this.measuredInstructions = 0;
    this.measuredTime = 0;
  }

  /** How long a slice should last when `available` nanoseconds remain until something is due. */
  lengthWithin(available: number): number {
    return Math.min(available, LONGEST_SLICE);
  }

  instructionsFor(nanoseconds: number): number {
    return Math.max(FEWEST_INSTRUCTIONS, Math.ceil(nanoseconds * this.rate));
  }
}
