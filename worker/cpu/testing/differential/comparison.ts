/** Finds where two outcomes of a case differ. */

import { hexOfBytes } from "../../../bus/bytes.ts";
import { FLAG, VECTOR } from "../../architecture.ts";
import { CS } from "../../state.ts";
import { BACKGROUND, LONG, WINDOW } from "./address-space.ts";
import {
  ALL_FIELDS,
  FIELD,
  type Field,
  GENERAL,
  type Patch,
  SELECTORS,
  SNAPSHOT_SIZE,
  Snapshot,
  type State,
  type Trial,
} from "./snapshot.ts";

const EVERY_BIT = -1n;
const UPPER_HALF = -1n << 32n;
/** Linux makes this bit of a page fault's error code up for kernel addresses, and maps pages lazily. */
const PAGE_WAS_PRESENT = 1n;
const BYTES_SHOWN = 24;

/** What to compare. It starts as everything. */
export class Mask {
  private readonly ignoredMemory: [start: number, end: number][] = [];

  constructor(readonly bits: Snapshot) {}

  ignore(field: Field, bits: bigint | number = EVERY_BIT): void {
    this.bits.set(field, this.bits.get(field) & ~BigInt(bits));
  }

  ignoreMemory(start = 0, length = Number.POSITIVE_INFINITY): void {
    this.ignoredMemory.push([start, start + length]);
  }

  covers(address: number): boolean {
    return !this.ignoredMemory.some(([start, end]) => start <= address && address < end);
  }
}

function makeBaseBits(isLong: boolean, isPageFault: boolean): Snapshot {
  const mask = new Mask(new Snapshot());
  ALL_FIELDS.forEach((field) => mask.bits.bytesOf(field).fill(0xff));
  // The vendors set RF in different frames.
  mask.ignore(FIELD.flags, FLAG.RF);
  if (isPageFault) {
    mask.ignore(FIELD.errorCode, PAGE_WAS_PRESENT);
  } else {
    mask.ignore(FIELD.cr2);
  }
  if (!isLong) {
    // Undefined after a change of mode (SDM volume 1, 3.4.1.1).
    GENERAL.forEach((field) => mask.ignore(field, UPPER_HALF));
  }
  return mask.bits;
}

const BASE_BITS = [false, true].map((isLong) =>
  [false, true].map((isPageFault) => makeBaseBits(isLong, isPageFault)),
);

function baseBits({ environment }: Trial, expected: Snapshot): Snapshot {
  const endsLong = expected.view.getUint16(SELECTORS[CS].offset, true) === LONG.segments[CS].selector;
  return BASE_BITS[Number(environment === LONG && endsLong)][Number(expected.vector === VECTOR.PF)];
}

function agreeUnder(bits: Snapshot, left: Snapshot, right: Snapshot): boolean {
  for (let offset = 0; offset < SNAPSHOT_SIZE; offset += 4) {
    const differing = left.view.getInt32(offset, true) ^ right.view.getInt32(offset, true);
    if (differing & bits.view.getInt32(offset, true)) {
      return false;
    }
  }
  return true;
}

function samePatches(left: readonly Patch[], right: readonly Patch[]): boolean {
  const same = ({ address, bytes }: Patch, index: number): boolean =>
    address === right[index].address && Buffer.compare(bytes, right[index].bytes) === 0;
  return left.length === right.length && left.every(same);
}

function byteMap(patches: readonly Patch[]): Map<number, number> {
  const map = new Map<number, number>();
  for (const { address, bytes } of patches) {
    bytes.forEach((byte, index) => map.set(address + index, byte));
  }
  return map;
}

/** One input, with what the host and our CPU made of it. */
export interface Case {
  readonly trial: Trial;
  readonly input: State;
  readonly expected: State;
  readonly actual: State;
}

function memoryDifferences({ trial, input, expected, actual }: Case, mask: Mask): string[] {
  const [host, ours] = [byteMap(expected.patches), byteMap(actual.patches)];
  const differing = [...host.keys(), ...ours.keys()].filter(
    (at) => host.get(at) !== ours.get(at) && mask.covers(at),
  );
  if (differing.length === 0) {
    return [];
  }
  const start = Math.min(...differing);
  const length = Math.min(Math.max(...differing) - start + 1, BYTES_SHOWN);
  const initial = byteMap([trial.code, ...input.patches]);
  const show = (changes: Map<number, number>): string => {
    const byteAt = (at: number): number => changes.get(at) ?? initial.get(at) ?? BACKGROUND[at - WINDOW];
    return hexOfBytes(new Uint8Array(length).map((_, index) => byteAt(start + index)));
  };
  return [`[${start.toString(16)}]: was ${show(initial)}, host ${show(host)}, ours ${show(ours)}`];
}

/** A line for each difference that remains once `relax` has taken from the mask what may differ. */
export function differences(testCase: Case, relax: (mask: Mask) => void): string[] {
  const { trial, input, expected, actual } = testCase;
  const base = baseBits(trial, expected.snapshot);
  const sameMemory = samePatches(expected.patches, actual.patches);
  if (sameMemory && agreeUnder(base, expected.snapshot, actual.snapshot)) {
    return [];
  }
  const mask = new Mask(base.copy());
  relax(mask);
  const fields = agreeUnder(mask.bits, expected.snapshot, actual.snapshot) ? [] : ALL_FIELDS;
  const lines = fields
    .filter((field) => (expected.snapshot.get(field) ^ actual.snapshot.get(field)) & mask.bits.get(field))
    .map((field) => {
      const [was, host, ours] = [input, expected, actual].map(({ snapshot }) =>
        snapshot.get(field).toString(16),
      );
      return `${field.name}: was ${was}, host ${host}, ours ${ours}`;
    });
  return sameMemory ? lines : [...lines, ...memoryDifferences(testCase, mask)];
}
