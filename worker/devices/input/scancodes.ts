/** What keys send in each scancode set, and how the 8042 turns set 2 into set 1. */

import { KEYS, type Key } from "./keys.ts";

export type ScancodeSet = 1 | 2 | 3;

export interface Modifiers {
  readonly shift: boolean;
  readonly control: boolean;
  readonly alt: boolean;
}

const EXTENDED = 0xe0;
export const BREAK = 0xf0;
const SET1_BREAK_BIT = 0x80;

const FAKE_SHIFT = 0xe012;
const SYSTEM_REQUEST = 0x84;
const PAUSE_SEQUENCE = [0xe1, 0x14, 0x77, 0xe1, BREAK, 0x14, BREAK, 0x77];

/** Bytes beyond the end of this table pass unchanged. */
// biome-ignore format: sixteen to a row
const SET2_TO_SET1 = [
  0xff, 0x43, 0x41, 0x3f, 0x3d, 0x3b, 0x3c, 0x58, 0x64, 0x44, 0x42, 0x40, 0x3e, 0x0f, 0x29, 0x59,
  0x65, 0x38, 0x2a, 0x70, 0x1d, 0x10, 0x02, 0x5a, 0x66, 0x71, 0x2c, 0x1f, 0x1e, 0x11, 0x03, 0x5b,
  0x67, 0x2e, 0x2d, 0x20, 0x12, 0x05, 0x04, 0x5c, 0x68, 0x39, 0x2f, 0x21, 0x14, 0x13, 0x06, 0x5d,
  0x69, 0x31, 0x30, 0x23, 0x22, 0x15, 0x07, 0x5e, 0x6a, 0x72, 0x32, 0x24, 0x16, 0x08, 0x09, 0x5f,
  0x6b, 0x33, 0x25, 0x17, 0x18, 0x0b, 0x0a, 0x60, 0x6c, 0x34, 0x35, 0x26, 0x27, 0x19, 0x0c, 0x61,
  0x6d, 0x73, 0x28, 0x74, 0x1a, 0x0d, 0x62, 0x6e, 0x3a, 0x36, 0x1c, 0x1b, 0x75, 0x2b, 0x63, 0x76,
  0x55, 0x56, 0x77, 0x78, 0x79, 0x7a, 0x0e, 0x7b, 0x7c, 0x4f, 0x7d, 0x4b, 0x47, 0x7e, 0x7f, 0x6f,
  0x52, 0x53, 0x50, 0x4c, 0x4d, 0x48, 0x01, 0x45, 0x57, 0x4e, 0x51, 0x4a, 0x37, 0x49, 0x46, 0x54,
  0x80, 0x81, 0x82, 0x41, 0x54,
];

export function translateToSet1(bytes: readonly number[]): number[] {
  const translated: number[] = [];
  let breakBit = 0;
  for (const byte of bytes) {
    if (byte === BREAK) {
      breakBit = SET1_BREAK_BIT;
    } else {
      translated.push((SET2_TO_SET1[byte] ?? byte) | breakBit);
      breakBit = 0;
    }
  }
  return translated;
}

function makeOrBreak(code: number, down: boolean): number[] {
  const prefix = code > 0xff ? [EXTENDED] : [];
  return down ? [...prefix, code & 0xff] : [...prefix, BREAK, code & 0xff];
}

function printScreen(key: Key, down: boolean, { shift, control, alt }: Modifiers): number[] {
  if (alt) {
    return makeOrBreak(SYSTEM_REQUEST, down);
  }
  const own = makeOrBreak(key.set2, down);
  if (shift || control) {
    return own;
  }
  const fakeShift = makeOrBreak(FAKE_SHIFT, down);
  return down ? [...fakeShift, ...own] : [...own, ...fakeShift];
}

function pauseKey({ set2 }: Key, { control }: Modifiers): number[] {
  return control ? [...makeOrBreak(set2, true), ...makeOrBreak(set2, false)] : PAUSE_SEQUENCE;
}

function set2Bytes(key: Key, down: boolean, modifiers: Modifiers): number[] {
  // The last three send everything when pressed and nothing when released.
  switch (key.qcode) {
    case "print":
      return printScreen(key, down, modifiers);
    case "pause":
      return down ? pauseKey(key, modifiers) : [];
    case "lang1":
    case "lang2":
      return down ? [key.set2] : [];
    default:
      return makeOrBreak(key.set2, down);
  }
}

export function scancodes(key: Key, down: boolean, set: ScancodeSet, modifiers: Modifiers): number[] {
  if (set === 3) {
    return key.set3 === 0 ? [] : makeOrBreak(key.set3, down);
  }
  const bytes = set2Bytes(key, down, modifiers);
  return set === 1 ? translateToSet1(bytes) : bytes;
}

/** Finds a key by QMP's key number: its set 1 make code, with bit 7 standing for the 0xE0 prefix. */
export function keyByNumber(number: number): Key | undefined {
  return KEYS.find((key) => SET2_TO_SET1[key.set2 & 0xff] + (key.set2 > 0xff ? 0x80 : 0) === number);
}
