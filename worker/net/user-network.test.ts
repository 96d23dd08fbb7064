import fc from "fast-check";
import { expect, test } from "vitest";
import { SECOND } from "../bus/clock.ts";
import { QUEUED_FRAMES } from "./cable.ts";
import { checksum } from "./checksum.ts";
import { MOST_LOOKUPS } from "./dns.ts";
import { MOST_REASSEMBLIES } from "./reassembly.ts";
import { MockOutside } from "./testing/mock-outside.ts";
import {
  arpFrame,
  dataOf,
  dhcpFrame,
  dnsFrame,
  echoRequest,
  GATEWAY,
  GUEST,
  ipFrame,
  join,
  MAC,
  NAME_SERVER,
  octets,
  payloadOf,
  senderOf,
  sumOf,
  synFrame,
  TestGuest,
  tftpAck,
  tftpRead,
  udpFrame,
} from "./testing/test-guest.ts";
import { MOST_SOCKETS } from "./udp-relay.ts";

const SEEDED = { seed: 7, numRuns: 100 };
const FAR = "192.0.2.1";
const FORWARD = { address: "10.0.2.100", port: 80, targetHost: "server.test", targetPort: 8080 };
const ping = (to: string) => ipFrame(1, to, echoRequest("hello"));
const icmpKind = (frame: Buffer) => [...payloadOf(frame).subarray(0, 2)];

function fragmentsOf(payload: Buffer, size: number, id = 1) {
  return Array.from({ length: Math.ceil(payload.length / size) }, (_, index) => {
    const more = (index + 1) * size < payload.length ? 0x2000 : 0;
    const piece = payload.subarray(index * size, (index + 1) * size);
    return ipFrame(1, GATEWAY, piece, { id, fragment: more | ((index * size) / 8) });
  });
}

test("the checksum is the one's complement sum of 16-bit words", () => {
  const property = fc.property(fc.uint8Array({ maxLength: 99, size: "max" }), (bytes) => {
    expect(checksum(join([1], bytes))).toBe(sumOf(join([1], bytes)));
  });
  fc.assert(property, SEEDED);
});

test("ARP and ping are answered for the network's own hosts alone", () => {
  const guest = new TestGuest({ guestForwards: [FORWARD] });
  for (const address of [GATEWAY, NAME_SERVER, FORWARD.address]) {
    const [arp, echo] = guest.send(arpFrame(1, address), ping(address));
    expect(arp.subarray(20, 38)).toEqual(join([0, 2, 0x52, 0x55], octets(address), octets(address), MAC));
    expect([icmpKind(echo), dataOf(echo).toString(), sumOf(payloadOf(echo))]).toEqual([[0, 0], "hello", 0]);
  }
  expect(guest.send(arpFrame(1, GUEST), arpFrame(1, "10.0.2.99"), ping("10.0.2.255"))).toEqual([]);
  const refused = guest.send(ping(FAR), udpFrame(NAME_SERVER, 9, "x"), ipFrame(47, GATEWAY, join("x")));
  expect(refused.map(icmpKind)).toEqual([
    [3, 1],
    [3, 3],
    [3, 2],
  ]);
  expect(dataOf(refused[0])).toEqual(ping(FAR).subarray(14));
});

test("fragments come together in any order, and a long answer goes in fragments", () => {
  const request = echoRequest(Array.from({ length: 4001 }, (_, at) => at % 251));
  const pieces = fragmentsOf(request, 512);
  const property = fc.property(fc.shuffledSubarray(pieces, { minLength: pieces.length }), (shuffled) => {
    const answer = new TestGuest().send(shuffled[0], ...shuffled);
    expect(answer.map((frame) => frame.readUInt16BE(20))).toEqual([0x2000, 0x2000 + 185, 370]);
    expect(Buffer.concat(answer.map(payloadOf)).subarray(4).equals(request.subarray(4))).toBe(true);
  });
  fc.assert(property, { ...SEEDED, numRuns: 20 });
});

test("unfinished packets give way to newer ones, and to time", () => {
  const guest = new TestGuest();
  const packets = Array.from({ length: MOST_REASSEMBLIES + 1 }, (_, id) =>
    fragmentsOf(echoRequest("12345678"), 8, id),
  );
  guest.send(...packets.map(([first]) => first));
  expect(guest.send(packets[1][1])).toHaveLength(1);
  expect(guest.send(packets[0][1])).toHaveLength(0);
  guest.clock.advance(31 * SECOND);
  expect(guest.send(packets[2][1])).toHaveLength(0);
});

test("UDP goes out, and only those who were sent to can answer", () => {
  const outside = new MockOutside();
  const guest = new TestGuest({}, { outside });
  guest.send(udpFrame(FAR, 123, "far"), udpFrame(GATEWAY, 124, "near"));
  expect(outside.log).toEqual([`udp ${FAR}:123 far`, "udp 127.0.0.1:124 near"]);
  const [receive] = outside.sockets;
  for (const host of [FAR, "127.0.0.1", "192.0.2.66"]) receive({ host, port: 5 }, join("back"));
  expect(guest.send().map((frame) => `${senderOf(frame)} ${dataOf(frame).toString()}`)).toEqual([
    `${FAR}:5 back`,
    `${GATEWAY}:5 back`,
  ]);
  for (let fromPort = 1; fromPort < 2 * MOST_SOCKETS; fromPort++)
    guest.send(udpFrame(FAR, 1, "", { fromPort }));
  expect(outside.sockets.size).toBe(MOST_SOCKETS);
  guest.clock.advance(300 * SECOND);
  expect(outside.sockets.size).toBe(0);
});

test("addresses that no router forwards are never asked of the host", () => {
  const outside = new MockOutside();
  const guest = new TestGuest({}, { outside });
  for (const to of [
    "127.0.0.1",
    "0.0.0.0",
    "169.254.1.1",
    "224.0.0.1",
    "255.255.255.255",
    "10.0.2.255",
    "10.0.2.99",
  ]) {
    guest.send(udpFrame(to, 80, "x"), synFrame(to, 80));
  }
  guest.send(synFrame(FAR, 80));
  expect(outside.log).toEqual([`tcp ${FAR}:80`]);
});

test("restrict lets nothing out but the forwards", async () => {
  const outside = new MockOutside();
  const hostForwards = [{ protocol: "udp" as const, hostPort: 5555, guestPort: 7 }];
  const guest = new TestGuest({ restrict: true, guestForwards: [FORWARD], hostForwards }, { outside });
  await guest.network.listen();
  const [receive] = outside.sockets;
  receive({ host: "127.0.0.1", port: 4000 }, join("in"));
  expect(guest.send().map((frame) => frame.readUInt16BE(12))).toEqual([0x0806]);
  const [forwarded] = guest.send(arpFrame(2, GATEWAY));
  expect(dataOf(forwarded).toString()).toBe("in");
  const alias = forwarded.readUInt16BE(34);
  guest.send(udpFrame(GATEWAY, alias, "out", { fromPort: 7 }), udpFrame(GATEWAY, alias, "other port"));
  for (const to of [FAR, GATEWAY, NAME_SERVER, FORWARD.address]) {
    for (const port of [53, 80]) guest.send(synFrame(to, port), udpFrame(to, port, "x"));
  }
  const [answer] = await guest.ask(dnsFrame("host.test"));
  expect(dataOf(answer)[3] & 0xf).toBe(5);
  expect(outside.log).toEqual(["listen 127.0.0.1:5555", "udp 127.0.0.1:4000 out", "tcp server.test:8080"]);
  guest.network.close();
  expect(outside.sockets.size).toBe(0);
});

test("DNS gives the host's addresses, and says when there are none", async () => {
  const outside = new MockOutside();
  const guest = new TestGuest({}, { outside });
  const ask = async (name: string, type?: number) => dataOf((await guest.ask(dnsFrame(name, type)))[0]);
  const found = await ask("Host.test");
  expect([found.readUInt16BE(0), found.readUInt16BE(6), found.subarray(-4).join(".")]).toEqual([
    77,
    2,
    "192.0.2.2",
  ]);
  const others = [
    await ask("no.test"),
    await ask("broken.test"),
    await ask("a/b.test"),
    await ask("host.test", 28),
  ];
  expect(others.map((answer) => [answer[3] & 0xf, answer.readUInt16BE(6)])).toEqual([
    [3, 0],
    [2, 0],
    [3, 0],
    [0, 0],
  ]);
  expect(outside.log).toHaveLength(3);
  expect(await guest.ask(...Array.from({ length: 200 }, () => dnsFrame("no.test")))).toHaveLength(
    MOST_LOOKUPS,
  );
});

test("frames wait for a full card, up to a limit", () => {
  const guest = new TestGuest();
  guest.hasRoom = false;
  expect(guest.send(...Array.from({ length: QUEUED_FRAMES + 5 }, () => ping(GATEWAY)))).toEqual([]);
  guest.hasRoom = true;
  guest.network.cable.resume();
  expect(guest.send()).toHaveLength(QUEUED_FRAMES);
  expect(guest.network.cable.traffic).toMatchObject({ framesReceived: QUEUED_FRAMES, framesDropped: 5 });
});

test("a packet that is cut short or has a bit flipped is dropped", () => {
  const guest = new TestGuest();
  const frame = ping(GATEWAY);
  for (let at = 0; at < frame.length; at++) expect(guest.send(frame.subarray(0, at))).toEqual([]);
  for (let bit = 14 * 8; bit < frame.length * 8; bit++) {
    expect(guest.send(frame.map((byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit % 8)) : byte)))).toEqual(
      [],
    );
  }
});

test("mangled packets get only sound answers, and leave a restricted network closed and working", async () => {
  const outside = new MockOutside();
  const missing = () => Promise.reject(new Error("no file"));
  const folder = { stat: missing, open: missing, close: async () => {} };
  const guest = new TestGuest({ restrict: true, bootFile: "boot.efi" }, { outside, folder });
  const samples = [
    arpFrame(1, GATEWAY),
    ping(GATEWAY),
    dhcpFrame(1),
    dhcpFrame(3),
    dnsFrame("host.test"),
    synFrame(FAR, 80),
    tftpRead("a", "blksize", 9),
    tftpAck(1),
    udpFrame(FAR, 9, "x"),
    ...fragmentsOf(echoRequest("12345678"), 8),
  ];
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 6 });
  const property = fc.property(fc.constantFrom(...samples), changes, fc.nat(20), (sample, edits, cut) => {
    const frame = Buffer.from(sample.subarray(0, sample.length - (cut < 6 ? cut : 0)));
    for (const [at, byte] of edits) frame[at % frame.length] = byte;
    // Lengths and the header's checksum are put right, so that the damage gets further in.
    if (frame[13] === 0) {
      frame.writeUInt16BE(frame.length - 14, 16);
      if (frame[23] === 17 && frame.length >= 42) frame.writeUInt16BE(frame.length - 34, 38);
      frame.writeUInt16BE(sumOf(frame.fill(0, 24, 26).subarray(14, 34)), 24);
    }
    return guest.send(frame).every((answer) => answer[13] === 6 || sumOf(answer.subarray(14, 34)) === 0);
  });
  fc.assert(property, { ...SEEDED, numRuns: 3000 });
  await guest.ask();
  expect(outside.log).toEqual([]);
  expect(guest.send(ping(GATEWAY)).map(icmpKind)).toEqual([[0, 0]]);
});
