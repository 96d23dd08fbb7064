/** What the environment variables of docs/testing.md ask for. */

import { Random } from "./random.ts";

const { DIFFERENTIAL_ONLY = "", DIFFERENTIAL_SCALE = "1", DIFFERENTIAL_SEED = "0" } = process.env;

const filters = DIFFERENTIAL_ONLY.split(",")
  .filter((pattern) => pattern !== "")
  .map((pattern) => new RegExp(`^(${pattern.trim()})$`, "i"));

export const IS_FILTERED = filters.length > 0;

export function isSelected(...names: string[]): boolean {
  return !IS_FILTERED || filters.some((filter) => names.some((name) => filter.test(name)));
}

export function scaled(count: number): number {
  const scale = Number(DIFFERENTIAL_SCALE);
  if (!(scale > 0)) {
    throw new RangeError(`DIFFERENTIAL_SCALE must be a positive number, not "${DIFFERENTIAL_SCALE}"`);
  }
  return Math.ceil(count * scale);
}

export function seeded(name: string): Random {
  return new Random(`${DIFFERENTIAL_SEED}/${name}`);
}
