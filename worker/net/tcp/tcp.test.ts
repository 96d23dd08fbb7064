import fc from "fast-check";
import { expect, test } from "vitest";
import { MILLISECOND, SECOND } from "../../bus/clock.ts";
import { FakeClock } from "../../bus/testing/fakes.ts";
import { encodeText } from "../bytes.ts";
import { SEND_BUFFER } from "./connection.ts";
import { RECEIVE_WINDOW } from "./receiver.ts";
import { ACK, FIN, headerOf, NO_BYTES, PSH, parseSegment, RST, type Segment, SYN } from "./segment.ts";
import { createTcp, FakeStream, UNREACHABLE_PORT } from "./testing/harness.ts";

const [GUEST, SERVER] = [15, 100];

/** The guest's first sequence number is 100, and that of our first connection is 0. */
function setUp() {
  const clock = new FakeClock();
  const sent: Uint8Array[] = [];
  const { tcp, streams, wire } = createTcp(clock, (bytes) => sent.push(bytes));
  const take = () => sent.splice(0).map((bytes) => parseSegment(bytes)!);
  function send(fields: Partial<Segment>, sourcePort = 1000, destinationPort = 80) {
    const segment = {
      sequence: 101,
      acknowledgement: 1,
      flags: ACK,
      window: 60_000,
      payload: NO_BYTES,
      ...fields,
    };
    const header = headerOf({ sourcePort, destinationPort }, segment);
    tcp.receive(GUEST, SERVER, Uint8Array.from([...header, ...segment.payload]));
    return take();
  }
  const syn = (port?: number, to?: number) => send({ sequence: 100, flags: SYN }, port, to);
  return { clock, tcp, streams, wire, sent, take, send, syn };
}

function established(options: Partial<Segment> = { maximumSize: 1000 }, window = 60_000) {
  const all = setUp();
  all.send({ sequence: 100, flags: SYN, ...options });
  const [stream] = all.streams;
  stream.events.connected();
  all.send({ window });
  return { ...all, stream };
}

const spans = (segments: Segment[]) => segments.map(({ sequence, payload }) => [sequence, payload.length]);

test("a SYN is answered once the outside has connected, and dials only once", () => {
  const { send, streams, sent } = setUp();
  for (let copy = 0; copy < 2; copy++)
    expect(send({ sequence: 100, flags: SYN, windowScale: 7 })).toEqual([]);
  expect(streams).toHaveLength(1);
  streams[0].events.connected();
  expect([...sent[0]]).toEqual([
    0, 80, 3, 232, 0, 0, 0, 0, 0, 0, 0, 101, 0x70, 0x12, 255, 255, 0, 0, 0, 0, 2, 4, 5, 180, 1, 3, 3, 3,
  ]);
});

test("a refused, an unreachable and an unknown connection are reset", () => {
  const { syn, send, streams, take } = setUp();
  const refusal = [{ flags: RST | ACK, acknowledgement: 101 }];
  syn();
  streams[0].events.failed();
  expect(take()).toMatchObject(refusal);
  expect(syn(1000, UNREACHABLE_PORT)).toMatchObject(refusal);
  expect(send({ acknowledgement: 77 })).toMatchObject([{ flags: RST, sequence: 77 }]);
  expect(send({ flags: RST })).toEqual([]);
});

test("a lost outside resets the guest, and only an exact reset from the guest counts", () => {
  const lost = established();
  lost.stream.events.failed();
  expect(lost.take()).toMatchObject([{ flags: RST | ACK, sequence: 1 }]);

  const { send, stream } = established();
  expect(send({ flags: RST, sequence: 102 })).toMatchObject([{ flags: ACK, acknowledgement: 101 }]);
  expect(stream.aborted).toBe(false);
  send({ flags: RST });
  expect(stream.aborted).toBe(true);
});

test("data keeps to the guest's segment size and scaled window", () => {
  const { stream, take } = established({ maximumSize: 1000, windowScale: 2 }, 500);
  stream.events.data(new Uint8Array(5000));
  expect(spans(take())).toEqual([
    [1, 1000],
    [1001, 1000],
  ]);
});

test("three repeated acknowledgements, or a timeout, bring a segment again", () => {
  const { stream, take, send, clock } = established();
  stream.events.data(new Uint8Array(4000));
  take();
  expect([send({}), send({}), send({})].map(spans)).toEqual([[], [], [[1, 1000]]]);
  expect(spans(send({ acknowledgement: 2001 }))).toEqual([[2001, 1000]]);
  clock.advance(SECOND);
  expect(spans(take())).toEqual([[2001, 1000]]);
  clock.advance(600 * SECOND);
  expect(take().at(-1)?.flags).toBe(RST | ACK);
  expect(stream.aborted).toBe(true);
});

test("a shut window pauses the outside, and is probed for as long as the guest answers", () => {
  const { stream, take, send, clock } = established(undefined, 0);
  stream.events.data(new Uint8Array(SEND_BUFFER));
  expect(stream.paused).toBe(true);
  for (let probe = 0; probe < 30; probe++) {
    clock.advance(30 * SECOND);
    expect(spans(take())[0]).toEqual([0, 0]);
    send({ window: 0 });
  }
  let received = 0;
  while (stream.paused) received += send({ acknowledgement: 1 + received }).length * 1000;
  expect(received).toBeGreaterThan(SEND_BUFFER / 2);
});

test("an outside that is full shuts our window, even to a guest that ignores it", () => {
  const { stream, take, send } = established({ windowScale: 0 });
  send({ flags: ACK | PSH, payload: new Uint8Array(1) });
  stream.full = true;
  const payload = new Uint8Array(32_768);
  const replies = Array.from({ length: 12 }, (_, index) =>
    send({ sequence: 102 + index * payload.length, payload }),
  );
  expect(replies.flat().at(-1)?.window).toBe(0);
  expect(stream.length).toBe(1 + RECEIVE_WINDOW);
  stream.events.drained();
  expect(take()).toMatchObject([{ window: RECEIVE_WINDOW >> 3 }]);
});

test("early data and an early FIN wait for their turn", () => {
  const { stream, send } = established();
  expect(send({ sequence: 105, flags: ACK | FIN, payload: encodeText("efg") })).toMatchObject([
    { acknowledgement: 101 },
  ]);
  send({ sequence: 103, payload: encodeText("cdef") });
  expect(send({ payload: encodeText("abc") })).toMatchObject([{ acknowledgement: 109 }]);
  expect(stream).toMatchObject({ text: "abcdefg", ended: true });
});

test("a lone segment is acknowledged a moment later", () => {
  const { send, take, clock } = established();
  expect(send({ payload: encodeText("a") })).toEqual([]);
  clock.advance(MILLISECOND);
  expect(take()).toMatchObject([{ acknowledgement: 102 }]);
});

test("after a half-close the guest still sends, and TIME-WAIT answers its FIN again", () => {
  const { stream, send, take, clock } = established();
  stream.events.ended();
  expect(take()).toMatchObject([{ flags: FIN | ACK, sequence: 1 }]);
  const last = { acknowledgement: 2, flags: ACK | FIN, payload: encodeText("late") };
  for (let copy = 0; copy < 2; copy++)
    expect(send(last)).toMatchObject([{ flags: ACK, acknowledgement: 106 }]);
  clock.advance(60 * SECOND);
  expect(send(last)).toMatchObject([{ flags: RST }]);
  expect(stream).toMatchObject({ text: "late", ended: true, aborted: false });
});

test("a new SYN takes over from TIME-WAIT", () => {
  const { stream, streams, send } = established();
  stream.events.ended();
  send({ acknowledgement: 2, flags: ACK | FIN });
  send({ sequence: 5000, flags: SYN });
  expect(streams).toHaveLength(2);
});

test("a forwarded connection is given up when the guest refuses it or never answers", () => {
  const { tcp, take, send, clock } = setUp();
  const [refused, unanswered] = [new FakeStream(), new FakeStream()];
  for (const stream of [refused, unanswered]) tcp.accept(stream, SERVER, { address: GUEST, port: 22 });
  const [first, second] = take();
  expect(first.sourcePort).not.toBe(second.sourcePort);
  send({ flags: RST | ACK }, 22, first.sourcePort);
  expect([refused.aborted, unanswered.aborted]).toEqual([true, false]);
  clock.advance(600 * SECOND);
  expect(unanswered.aborted).toBe(true);
});

test("connections are bounded, and a reset of the machine ends them all", () => {
  const { tcp, syn, streams, take } = setUp();
  for (let port = 1; port <= 256; port++) syn(port);
  expect(syn(9999)).toMatchObject([{ flags: RST | ACK }]);
  expect(tcp.accept(new FakeStream(), SERVER, { address: GUEST, port: 22 })).toBeUndefined();
  tcp.reset();
  expect(streams.filter(({ aborted }) => aborted)).toHaveLength(256);
  expect(take()).toEqual([]);
});

test("whatever a guest sends, it gets only well-formed segments", () => {
  const segment = fc.record({
    sequence: fc.integer({ min: 90, max: 140 }),
    acknowledgement: fc.nat(3002),
    flags: fc.oneof(fc.constant(ACK), fc.nat(0xff)),
    window: fc.nat(0xffff),
    payload: fc.uint8Array({ maxLength: 20 }),
  });
  const step = fc.tuple(segment, fc.uint8Array({ minLength: 15, maxLength: 70, size: "max" }));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 30, size: "max" }), (steps) => {
      const { tcp, stream, send, clock } = established({ maximumSize: 0, windowScale: 255 });
      stream.events.data(new Uint8Array(3000));
      stream.events.ended();
      for (const [fields, noise] of steps) {
        tcp.receive(GUEST, SERVER, noise);
        clock.advance(100 * MILLISECOND);
        expect(send(fields).every(({ payload }) => payload.length <= 64)).toBe(true);
      }
    }),
    { seed: 793, numRuns: 100 },
  );
});
