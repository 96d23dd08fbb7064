import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openStoredFolder } from "../files/stored/stored-folder.ts";
import { packOf } from "../files/testing/fuse-client.ts";
import { pcapHeader, pcapRecord } from "./pcap.ts";
import { MockOutside } from "./testing/mock-outside.ts";
import {
  arpFrame,
  dhcpFrame,
  dnsFrame,
  echoRequest,
  GATEWAY,
  ipFrame,
  join,
  NAME_SERVER,
  synFrame,
  TestGuest,
  tftpAck,
  tftpRead,
  udpFrame,
} from "./testing/test-guest.ts";

const WARNING = 0x60_0000;
const TIME = 1_700_000_000_250;

/** For each packet: its innermost protocol, its time, whether it is malformed, and how grave tshark's notes are. */
function dissect(capture: Uint8Array) {
  const folder = mkdtempSync(path.join(tmpdir(), "firmament-pcap-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = path.join(folder, "capture.pcap");
  writeFileSync(file, capture);
  const checks = ["ip", "udp", "tcp"].flatMap((protocol) => ["-o", `${protocol}.check_checksum:TRUE`]);
  const fields = ["_ws.col.Protocol", "frame.time_epoch", "_ws.malformed", "_ws.expert.severity"].flatMap(
    (field) => ["-e", field],
  );
  const text = execFileSync("tshark", ["-n", "-r", file, ...checks, "-T", "fields", ...fields], {
    encoding: "utf8",
    stdio: "pipe",
  });
  return text
    .split("\n")
    .slice(0, -1)
    .map((line) => line.split("\t"));
}

test("tshark finds nothing wrong in a capture of each protocol", async () => {
  const outside = new MockOutside();
  const folder = await openStoredFolder(packOf({ file: "x".repeat(2000) }));
  const guest = new TestGuest(
    { bootFile: `http://10.0.2.2/${"a".repeat(150)}`, hostName: "pc", http: true },
    { outside, folder },
  );
  const records = [pcapHeader()];
  guest.network.cable.taps.add((frame) => records.push(pcapRecord(frame, TIME)));
  const frames = [
    dhcpFrame(1, join([60, 10], "HTTPClient")),
    dhcpFrame(3, [50, 4, 10, 0, 2, 15]),
    arpFrame(1, GATEWAY),
    ipFrame(1, GATEWAY, echoRequest("odd")),
    udpFrame(NAME_SERVER, 2001, "closed"),
    dnsFrame("host.test"),
    tftpRead("file", "tsize", 0, "blksize", 1400),
    tftpAck(0),
    tftpAck(1),
    tftpAck(2),
    synFrame(GATEWAY, 80),
    udpFrame("192.0.2.1", 2002, "far"),
  ];
  for (const frame of frames) await guest.ask(frame);
  for (const receive of outside.sockets) receive({ host: "192.0.2.1", port: 2002 }, new Uint8Array(3001));
  guest.send();
  const packets = dissect(Buffer.concat(records));
  expect(packets).toHaveLength(records.length - 1);
  expect(new Set(packets.map(([protocol]) => protocol))).toEqual(
    new Set(["DHCP", "ARP", "ICMP", "UDP", "DNS", "TFTP", "TCP", "IPv4"]),
  );
  expect(Number(packets[0][1])).toBe(TIME / 1000);
  const faulty = packets.filter(
    ([, , malformed, notes]) => malformed !== "" || notes.split(",").some((note) => Number(note) >= WARNING),
  );
  expect(faulty).toEqual([]);
}, 30_000);

test("a record keeps a frame's length when it cuts the frame", () => {
  const record = Buffer.from(pcapRecord(new Uint8Array(100), TIME, 14));
  expect([record.length, record.readUInt32LE(8), record.readUInt32LE(12)]).toEqual([30, 14, 100]);
});
