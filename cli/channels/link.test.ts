import { PassThrough } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { Latch } from "../latch.ts";
import { Link } from "./link.ts";

test("output is congested until a slow reader has taken all of it, in order", async () => {
  const [link, output] = [new Link(), new PassThrough()];
  const bytes = Buffer.from(Array.from({ length: 300_001 }, (_, index) => index % 251));
  link.connect(output);
  for (const byte of bytes) link.put(byte);
  await nextTurn();
  expect(link.congested).toBe(true);

  const read = buffer(output);
  await link.drained();
  expect(link.congested).toBe(false);
  output.end();
  expect((await read).equals(bytes)).toBe(true);
});

test("input stops being read while the guest takes none", async () => {
  const [link, input, guestReads] = [new Link(), new PassThrough(), new Latch()];
  let received = 0;
  link.receiver = {
    receive(bytes) {
      received += bytes.length;
      return guestReads.opened;
    },
  };
  const ended = link.readFrom(input);
  for (let chunk = 0; chunk < 100; chunk++) input.write(Buffer.alloc(10_000));
  input.end();
  await nextTurn();
  expect(received).toBeLessThan(100_000);

  guestReads.open();
  await ended;
  expect(received).toBe(1_000_000);
});
