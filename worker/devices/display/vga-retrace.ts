/** Where the beam is, which programs poll to pace themselves. */

import { SECOND } from "../../bus/clock.ts";
import { CLOCKING, CRTC, SEQUENCER, verticalCount, type VgaSettings } from "./vga-bits.ts";

const MISC_28_MHZ = 0x04;
const DOT_CLOCK = { slow: 25_175_000, fast: 28_322_000 } as const;
const HORIZONTAL_TOTAL_BIAS = 5;
const VERTICAL_TOTAL_BIAS = 2;
const RETRACE_LINES = 2;
const PLAUSIBLE_HERTZ = { lowest: 45, highest: 125 } as const;
/** For registers that no monitor could follow, as when an extended mode has its timing elsewhere. */
const FALLBACK = { period: SECOND / 60, lines: 525 } as const;

function timingOf({ misc, sequencer, crtc }: VgaSettings): { period: number; lines: number } {
  const clocking = sequencer[SEQUENCER.clocking];
  const characterDots = (clocking & CLOCKING.eightDots ? 8 : 9) * (clocking & CLOCKING.halfRate ? 2 : 1);
  const lineDots = characterDots * (crtc[CRTC.horizontalTotal] + HORIZONTAL_TOTAL_BIAS);
  const lines = verticalCount(crtc, "verticalTotal") + VERTICAL_TOTAL_BIAS;
  const hertz = (misc & MISC_28_MHZ ? DOT_CLOCK.fast : DOT_CLOCK.slow) / (lineDots * lines);
  if (hertz < PLAUSIBLE_HERTZ.lowest || hertz > PLAUSIBLE_HERTZ.highest) return FALLBACK;
  return { period: SECOND / hertz, lines };
}

/**
 * Whether vertical retrace is under way. It lasts only two lines, and the host may take the CPU away for
 * longer, so one that fell between two polls of a loop is reported late rather than never.
 */
export function showsRetrace(settings: VgaSettings, now: number, lastPoll: number): boolean {
  const { period, lines } = timingOf(settings);
  const sinceLastPoll = now - lastPoll;
  const sinceRetrace = now % period;
  const wasMissed = sinceLastPoll > sinceRetrace && sinceLastPoll < period / 2;
  return wasMissed || sinceRetrace < (period * RETRACE_LINES) / lines;
}
