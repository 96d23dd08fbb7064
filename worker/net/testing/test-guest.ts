/** A guest at the end of a network's cable. It builds and reads its packets without the network's code. */

import { FakeClock } from "../../bus/testing/fakes.ts";
import type { NetworkConfig } from "../../config/network.ts";
import { type NetworkServices, UserNetwork } from "../user-network.ts";

export const GUEST = "10.0.2.15";
export const GATEWAY = "10.0.2.2";
export const NAME_SERVER = "10.0.2.3";
export const MAC = [0x52, 0x54, 0, 0x12, 0x34, 0x56];

type Part = string | Iterable<number>;

export const join = (...parts: Part[]) =>
  Buffer.concat(parts.map((part) => (typeof part === "string" ? Buffer.from(part) : Uint8Array.from(part))));
export const words = (...values: number[]) => values.flatMap((value) => [(value >> 8) & 0xff, value & 0xff]);
export const octets = (address: string) => address.split(".").map(Number);

export function sumOf(bytes: Uint8Array) {
  const sum = bytes.reduce((total, byte, at) => total + (at % 2 ? byte : byte << 8), 0);
  return 0xffff - (sum % 0xffff || 0xffff);
}

function withSum(bytes: Buffer, at: number, prefix: Part = []) {
  bytes.writeUInt16BE(sumOf(join(prefix, bytes)), at);
  return bytes;
}

export function ipFrame(
  protocol: number,
  to: string,
  payload: Uint8Array,
  { from = GUEST, id = 1, fragment = 0 } = {},
) {
  const fields = words(0x4500, 20 + payload.length, id, fragment, 0x4000 | protocol, 0);
  const header = withSum(join(fields, octets(from), octets(to)), 10);
  return join([0x52, 0x55], octets(GATEWAY), MAC, words(0x0800), header, payload);
}

export function udpFrame(to: string, port: number, data: Part, { from = GUEST, fromPort = 2000 } = {}) {
  const bytes = join(data);
  return ipFrame(17, to, join(words(fromPort, port, 8 + bytes.length, 0), bytes), { from });
}

export const echoRequest = (data: Part) => withSum(join(words(0x0800, 0, 7, 1), data), 2);

export function synFrame(to: string, port: number) {
  const pseudoHeader = join(octets(GUEST), octets(to), words(6, 20));
  return ipFrame(
    6,
    to,
    withSum(join(words(3000 + port, port, 0, 1, 0, 0, 0x5002, 0xffff, 0, 0)), 16, pseudoHeader),
  );
}

export function arpFrame(operation: number, target: string) {
  const arp = join(words(1, 0x0800, 0x0604, operation), MAC, octets(GUEST), words(0, 0, 0), octets(target));
  return join(words(-1, -1, -1), MAC, words(0x0806), arp);
}

export function dhcpFrame(type: number, options: Part = [], mac = MAC) {
  const message = Buffer.alloc(236);
  message.set([1, 1, 6, 0, 1, 2, 3, 4]);
  message.set(mac, 28);
  const data = join(message, [99, 130, 83, 99, 53, 1, type], options, [255]);
  return udpFrame("255.255.255.255", 67, data, { from: "0.0.0.0", fromPort: 68 });
}

export function dnsFrame(name: string, type = 1) {
  const labels = name.split(".").flatMap((label) => [[label.length], label]);
  return udpFrame(NAME_SERVER, 53, join(words(77, 0x0100, 1, 0, 0, 0), ...labels, [0], words(type, 1)));
}

export const tftpRead = (name: string, ...options: (string | number)[]) =>
  udpFrame(GATEWAY, 69, join(words(1), [name, "octet", ...options, ""].join("\0")));
export const tftpAck = (block: number) => udpFrame(GATEWAY, 69, words(4, block));

export const payloadOf = (frame: Buffer) => frame.subarray(34, 14 + frame.readUInt16BE(16));
export const dataOf = (frame: Buffer) => payloadOf(frame).subarray(8);
export const senderOf = (frame: Buffer) => `${frame.subarray(26, 30).join(".")}:${frame.readUInt16BE(34)}`;

export class TestGuest {
  readonly clock = new FakeClock();
  readonly network: UserNetwork;
  hasRoom = true;
  private readonly received: Buffer[] = [];

  constructor(config: Partial<NetworkConfig> = {}, services: Partial<NetworkServices> = {}) {
    const all = { clock: this.clock, outside: {}, hurry: () => {}, ...services };
    this.network = new UserNetwork({ id: "n", ...config }, all);
    this.network.cable.attach({
      receive: (frame) => this.hasRoom && this.received.push(Buffer.from(frame)) > 0,
    });
  }

  /** Returns what has arrived since the last call. */
  send(...frames: Uint8Array[]) {
    for (const frame of frames) this.network.cable.send(frame);
    this.clock.advance(0);
    return this.received.splice(0);
  }

  /** As `send`, for answers that take promises. */
  async ask(...frames: Uint8Array[]) {
    const early = this.send(...frames);
    await new Promise((resolve) => setImmediate(resolve));
    return [...early, ...this.send()];
  }
}
