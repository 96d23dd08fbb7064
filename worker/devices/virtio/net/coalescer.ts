/**
 * Joins consecutive TCP segments into one frame of up to 64 KiB. A guest's cost is by the frame far more than by
 * the byte, so this is most of what makes a download fast.
 */

import { read16, read32 } from "../../../net/bytes.ts";
import { HEADER_LENGTH } from "../../network/frames.ts";
import {
  fillIpChecksum,
  findIpPacket,
  type IpPacket,
  PROTOCOL,
  sumOfPseudoHeader,
} from "../../network/offload.ts";
import { HEADER, HEADER_FLAG, SEGMENTATION } from "./header.ts";

/** Offsets in a frame without a VLAN tag or IP options. */
const IP = { start: HEADER_LENGTH, length: 16, addresses: 26 } as const;
const TCP = {
  start: 34,
  sequence: 38,
  acknowledgement: 42,
  dataOffset: 46,
  flags: 47,
  checksum: 50,
  options: 54,
} as const;
const PACKET: IpPacket = { version: 4, network: IP.start, transport: TCP.start, protocol: PROTOCOL.tcp };
const FLAG = { PSH: 0x08, ACK: 0x10 } as const;
const CAPACITY = HEADER_LENGTH + 0xffff;

function dataStart(frame: Uint8Array): number {
  return TCP.start + 4 * (frame[TCP.dataOffset] >> 4);
}

/** How much data a frame has, if it is an ordinary TCP segment. Otherwise 0. */
function joinableLength(frame: Uint8Array): number {
  const packet = findIpPacket(frame);
  if (packet?.protocol !== PROTOCOL.tcp || packet.transport !== TCP.start) return 0;
  const end = IP.start + read16(frame, IP.length);
  const ordinary = (frame[TCP.flags] & ~FLAG.PSH) === FLAG.ACK && dataStart(frame) >= TCP.options;
  return ordinary && end <= frame.length ? Math.max(0, end - dataStart(frame)) : 0;
}

export class Coalescer {
  private readonly bytes = new Uint8Array(CAPACITY);
  private readonly view = new DataView(this.bytes.buffer);
  private length = 0;
  private segmentSize = 0;

  get isEmpty(): boolean {
    return this.length === 0;
  }

  clear(): void {
    this.length = 0;
  }

  /** Returns whether the frame could start a run, or continue the one that is held. */
  add(frame: Uint8Array): boolean {
    const size = joinableLength(frame);
    if (size === 0 || (!this.isEmpty && !this.continues(frame, size))) return false;
    const start = dataStart(frame);
    const part = frame.subarray(this.isEmpty ? 0 : start, start + size);
    if (this.isEmpty) this.segmentSize = size;
    this.bytes.set(part, this.length);
    this.bytes[TCP.flags] |= frame[TCP.flags];
    this.length += part.length;
    return true;
  }

  /** Gives the joined frame, and describes it in `header`. Its TCP checksum is left partial, as for sending. */
  finish(header: DataView): Uint8Array {
    const frame = this.bytes.subarray(0, this.length);
    this.view.setUint16(IP.length, frame.length - IP.start);
    fillIpChecksum(frame, PACKET);
    this.view.setUint16(TCP.checksum, sumOfPseudoHeader(frame, PACKET, frame.length));
    header.setUint8(HEADER.flags, HEADER_FLAG.needsChecksum);
    header.setUint16(HEADER.checksumStart, TCP.start, true);
    header.setUint16(HEADER.checksumOffset, TCP.checksum - TCP.start, true);
    if (frame.length - dataStart(frame) > this.segmentSize) {
      header.setUint8(HEADER.segmentation, SEGMENTATION.tcpV4);
      header.setUint16(HEADER.headersLength, dataStart(frame), true);
      header.setUint16(HEADER.segmentSize, this.segmentSize, true);
    }
    return frame;
  }

  /** Only if cutting the run up again would give the same segments. */
  private continues(frame: Uint8Array, size: number): boolean {
    const held = this.length - dataStart(this.bytes);
    return (
      size <= this.segmentSize &&
      held % this.segmentSize === 0 &&
      this.length + size <= CAPACITY &&
      read32(frame, TCP.sequence) === (read32(this.bytes, TCP.sequence) + held) >>> 0 &&
      this.matches(frame, 0, IP.length) &&
      this.matches(frame, IP.addresses, TCP.sequence) &&
      this.matches(frame, TCP.acknowledgement, TCP.flags) &&
      this.matches(frame, TCP.flags + 1, TCP.checksum) &&
      this.matches(frame, TCP.options, dataStart(frame))
    );
  }

  private matches(frame: Uint8Array, start: number, end: number): boolean {
    for (let offset = start; offset < end; offset++) if (frame[offset] !== this.bytes[offset]) return false;
    return true;
  }
}
