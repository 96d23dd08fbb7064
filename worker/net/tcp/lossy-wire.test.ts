import fc from "fast-check";
import { expect, test } from "vitest";
import { MILLISECOND, SECOND } from "../../bus/clock.ts";
import { FakeClock } from "../../bus/testing/fakes.ts";
import { createTcp, FakeStream } from "./testing/harness.ts";

const [LEFT, RIGHT] = [1, 2];

function generator(seed: number) {
  let state = seed | 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

/** A program that writes its bytes in pieces, then half-closes, and now and then stops reading. */
function program(length: number, random: () => number) {
  const bytes = new Uint8Array(length).map(() => random() * 256);
  let written = 0;
  let ended = false;
  function step(stream: FakeStream) {
    if (random() < 0.1) {
      stream.full = !stream.full;
      if (!stream.full) stream.events.drained();
    }
    if (ended || stream.paused) return;
    const piece = bytes.slice(written, written + Math.ceil(random() ** 3 * 200_000));
    written += piece.length;
    stream.events.data(piece);
    ended = written === length;
    if (ended) stream.events.ended();
  }
  return { bytes, step };
}

function expectWhole(stream: FakeStream, bytes: Uint8Array) {
  expect(stream).toMatchObject({ ended: true, aborted: false, length: bytes.length });
  let offset = 0;
  expect(stream.chunks.every((chunk) => chunk.every((byte) => byte === bytes[offset++]))).toBe(true);
}

const percent = (max: number) => fc.integer({ min: 0, max }).map((value) => value / 100);
const length = fc.oneof(fc.nat(3000), fc.nat(100_000), fc.integer({ min: 600_000, max: 900_000 }));
const nearWrap = fc.nat(50_000).map((before) => 2 ** 32 - 1 - before);
const scenario = fc.record({
  seed: fc.integer({ min: 1 << 20 }),
  loss: percent(15),
  repeats: percent(20),
  delays: percent(40),
  lengths: fc.tuple(length, length),
  sequences: fc.tuple(nearWrap, fc.oneof(nearWrap, fc.nat())),
});

test("lost, repeated and reordered segments change neither stream", () => {
  fc.assert(
    fc.property(scenario, ({ seed, loss, repeats, delays, lengths, sequences }) => {
      const random = generator(seed);
      const clock = new FakeClock();
      let travelling: { due: number; arrive: () => void }[] = [];
      const carry = (arrive: () => void) => {
        const copies = random() < loss ? 0 : 1 + Number(random() < repeats);
        for (let copy = 0; copy < copies; copy++) {
          travelling.push({
            due: clock.now() + (random() < delays ? random() * 20 * MILLISECOND : 0),
            arrive,
          });
        }
      };
      const left = createTcp(
        clock,
        (bytes) => carry(() => right.tcp.receive(LEFT, RIGHT, bytes)),
        sequences[0],
      );
      const right = createTcp(
        clock,
        (bytes) => carry(() => left.tcp.receive(RIGHT, LEFT, bytes)),
        sequences[1],
      );
      for (const { wire } of [left, right]) wire.hasRoom = () => travelling.length < 100;
      const programs = lengths.map((size) => program(size, random));
      const caller = new FakeStream();
      caller.events = left.tcp.accept(caller, LEFT, { address: RIGHT, port: 80 })!;

      while (!(caller.ended && right.streams[0]?.ended) && clock.now() < 3600 * SECOND) {
        const due = travelling.filter((segment) => segment.due <= clock.now());
        travelling = travelling.filter((segment) => segment.due > clock.now());
        for (const { arrive } of due) arrive();
        right.streams[0]?.events.connected();
        programs[0].step(caller);
        if (right.streams[0]) programs[1].step(right.streams[0]);
        for (const { tcp } of [left, right]) tcp.resume();
        clock.advance((travelling.length > 0 ? 2 : 100) * MILLISECOND);
      }

      expectWhole(right.streams[0], programs[0].bytes);
      expectWhole(caller, programs[1].bytes);
    }),
    { seed: 9293, numRuns: 40 },
  );
});
