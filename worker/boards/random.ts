/** The machine's only source of randomness. */

import type { Clock } from "../bus/clock.ts";
import type { VmConfig } from "../config/vm-config.ts";

export type RandomSource = (bytes: Uint8Array) => void;

/** SplitMix64's constants. */
const MIX = { step: 0x9e37_79b9_7f4a_7c15n, first: 0xbf58_476d_1ce4_e5b9n, second: 0x94d0_49bb_1331_11ebn };

function fillRandom(bytes: Uint8Array): void {
  // Browsers refuse to fill a view of shared memory.
  bytes.set(crypto.getRandomValues(new Uint8Array(bytes.length)));
}

function mix(seed: bigint): bigint {
  const start = BigInt.asUintN(64, seed);
  const middle = BigInt.asUintN(64, (start ^ (start >> 30n)) * MIX.first);
  const end = BigInt.asUintN(64, (middle ^ (middle >> 27n)) * MIX.second);
  return end ^ (end >> 31n);
}

/** A run that must repeat gets bytes that follow from the time alone, and so are no secret. */
export function randomSourceOf(config: VmConfig, clock: Clock): RandomSource {
  if (!config.instructionCount) return fillRandom;
  return (bytes) => {
    const seed = mix(BigInt(clock.now()));
    const words = BigUint64Array.from({ length: Math.ceil(bytes.length / 8) }, (_, index) =>
      mix(seed + BigInt(index + 1) * MIX.step),
    );
    bytes.set(new Uint8Array(words.buffer, 0, bytes.length));
  };
}
