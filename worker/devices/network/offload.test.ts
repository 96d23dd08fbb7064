import { expect, test } from "vitest";
import { insertChecksum } from "./offload.ts";

/** The example of RFC 1071, section 3, whose sum is 0xDDF2. */
const DATA = [0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7];

test.each([
  ["at an even offset", 2, 10, 0x220d],
  ["at an odd offset", 3, 11, 0x220d],
  ["of odd length", 3, 10, 0x2304],
  ["that ends past the frame", 3, 99, 0x220d],
  ["that ends before it starts", 3, 1, 0xffff],
])("sums a range %s", (_, start, end, expected) => {
  const frame = Buffer.alloc(start + DATA.length);
  frame.set(DATA, start);
  insertChecksum(frame, start, 0, end);
  expect(frame.readUInt16BE(0)).toBe(expected);
});
