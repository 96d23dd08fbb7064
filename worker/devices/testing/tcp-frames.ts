import { vi } from "vitest";
import {
  fillIpChecksum,
  fillTransportChecksum,
  findIpPacket,
  ipChecksumHolds,
  transportChecksumHolds,
} from "../network/offload.ts";

export const MAC = Uint8Array.of(0x52, 0x54, 0, 0x12, 0x34, 0x56);
export const TCP_DATA = 54;

/** A valid segment, each of whose bytes of data follows from its sequence number. */
export function tcpFrame(sequence: number, length: number, destination: ArrayLike<number> = MAC) {
  const frame = Buffer.alloc(TCP_DATA + length);
  frame.set(destination);
  frame.write("08004500000000000000400600000a0002020a00020f00500400", 12, "hex");
  frame.writeUInt16BE(40 + length, 16);
  frame.writeUInt32BE(sequence >>> 0, 38);
  frame.writeUInt32BE(0x5010_ffff, 46);
  for (let index = 0; index < length; index++) frame[TCP_DATA + index] = ((sequence + index) >>> 0) % 251;
  const packet = findIpPacket(frame)!;
  fillIpChecksum(frame, packet);
  fillTransportChecksum(frame, packet);
  return frame;
}

export function checksumsHold(frame: Uint8Array) {
  const packet = findIpPacket(frame)!;
  return ipChecksumHolds(frame, packet) && transportChecksumHolds(frame, packet);
}

/** As a driver leaves a frame for its card: the TCP checksum covers only the pseudo-header. */
export function withPartialChecksum(frame: Buffer) {
  const partial = Buffer.from(frame);
  partial.writeUInt16BE((0x0a00 + 0x0202 + 0x0a00 + 0x020f + 6 + frame.length - 34) % 0xffff, 50);
  return partial;
}

export function recordingLink() {
  const sent: Buffer[] = [];
  const send = (frame: Uint8Array) => void sent.push(Buffer.from(frame));
  return { sent, send, attach: () => {}, resume: vi.fn() };
}
