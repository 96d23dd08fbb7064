/** The 8254x's filters and receive descriptors (section 3.2 of its manual). */

import type { DmaSpace } from "../../../bus/dma.ts";
import { readLittleEndian } from "../../../bus/registers.ts";
import { destinationOf, padded, vlanTagOf, withFcs, withoutVlanTag } from "../frames.ts";
import { findIpPacket, ipChecksumHolds, PROTOCOL, transportChecksumHolds } from "../offload.ts";
import { CAUSE, type Interrupts } from "./interrupts.ts";
import { ADDRESS_VALID, CTRL, RECEIVE_ADDRESS_COUNT, type Registers } from "./registers.ts";
import type { DescriptorRing } from "./ring.ts";
import { COUNTER, type Statistics } from "./statistics.ts";

const RCTL = {
  enable: 1 << 1,
  allUnicast: 1 << 3,
  allMulticast: 1 << 4,
  longFrames: 1 << 5,
  broadcast: 1 << 15,
  vlanFilter: 1 << 18,
  largeBuffers: 1 << 25,
  stripCrc: 1 << 26,
} as const;
/** Where the fields of two bits start. */
const RCTL_FIELD = { lowThreshold: 8, multicastOffset: 12, bufferSize: 16 } as const;
const RXCSUM = { ip: 1 << 8, transport: 1 << 9 } as const;
const DESCRIPTOR = { length: 8, checksum: 10, status: 12, special: 14, size: 16 } as const;
/** The status byte, and the byte of errors above it. */
const STATUS = {
  done: 0x01,
  endOfPacket: 0x02,
  ignoreChecksums: 0x04,
  tagged: 0x08,
  transportChecked: 0x20,
  ipChecked: 0x40,
  transportError: 0x2000,
  ipError: 0x4000,
} as const;

const MULTICAST_SHIFTS = [4, 3, 2, 0];
const TABLE_INDEX_MASK = 0xfff;
const STANDARD_BUFFER = 2048;
const LARGE_BUFFER_FACTOR = 16;
/** Without the frame check sequence. */
const LONGEST = { standard: 1518, long: 16_380 } as const;

/** What the receiver and the transmitter share. */
export interface Controller {
  readonly dma: DmaSpace;
  readonly registers: Registers;
  readonly interrupts: Interrupts;
  readonly statistics: Statistics;
}

function inTable(table: readonly number[], value: number): boolean {
  const index = value & TABLE_INDEX_MASK;
  return (table[index >> 5] & (1 << index)) !== 0;
}

export class Receiver {
  constructor(
    private readonly card: Controller,
    private readonly ring: DescriptorRing,
  ) {}

  get enabled(): boolean {
    return this.isSet(RCTL.enable);
  }

  /** Returns false if the frame is wanted, but the ring has no room for it. */
  receive(frame: Uint8Array): boolean {
    const { statistics } = this.card;
    const oversize = frame.length > (this.isSet(RCTL.longFrames) ? LONGEST.long : LONGEST.standard);
    const wanted = !oversize && this.passesVlanFilter(frame) && this.passesAddressFilter(frame);
    if (wanted && !this.store(padded(frame))) return false;
    if (oversize) statistics.add(COUNTER.receivedOversize);
    statistics.countFrame("received", frame, wanted);
    return true;
  }

  private isSet(bit: number): boolean {
    return (this.card.registers.values.RCTL & bit) !== 0;
  }

  private field(start: number): number {
    return (this.card.registers.values.RCTL >> start) & 3;
  }

  private get bufferSize(): number {
    const code = this.field(RCTL_FIELD.bufferSize);
    return (STANDARD_BUFFER >> code) * (code > 0 && this.isSet(RCTL.largeBuffers) ? LARGE_BUFFER_FACTOR : 1);
  }

  private passesVlanFilter(frame: Uint8Array): boolean {
    const { values, vlanTable } = this.card.registers.state;
    const tag = vlanTagOf(frame, values.VET);
    return tag === undefined || !this.isSet(RCTL.vlanFilter) || inTable(vlanTable, tag);
  }

  private passesAddressFilter(frame: Uint8Array): boolean {
    const { receiveAddresses, multicastTable } = this.card.registers.state;
    const [low, high] = [readLittleEndian(frame, 0, 4), readLittleEndian(frame, 4, 2)];
    for (let word = 0; word < 2 * RECEIVE_ADDRESS_COUNT; word += 2) {
      const upper = receiveAddresses[word + 1];
      if (upper & ADDRESS_VALID && receiveAddresses[word] === low && (upper & 0xffff) === high) return true;
    }
    const destination = destinationOf(frame);
    if (destination === "other") return this.isSet(RCTL.allUnicast);
    if (destination === "broadcast" && this.isSet(RCTL.broadcast)) return true;
    const shift = MULTICAST_SHIFTS[this.field(RCTL_FIELD.multicastOffset)];
    return this.isSet(RCTL.allMulticast) || inTable(multicastTable, high >> shift);
  }

  private store(frame: Uint8Array): boolean {
    const { ring, bufferSize } = this;
    if (ring.owned === 0) return false;
    const { values } = this.card.registers;
    const tag = values.CTRL & CTRL.vlanMode ? vlanTagOf(frame, values.VET) : undefined;
    const untagged = tag === undefined ? frame : withoutVlanTag(frame);
    const data = this.isSet(RCTL.stripCrc) ? untagged : withFcs(untagged);
    if (ring.owned * bufferSize < data.length) return false;
    const last = STATUS.endOfPacket | this.checksumStatus(frame) | (tag === undefined ? 0 : STATUS.tagged);
    for (let done = 0; done < data.length; done += bufferSize) {
      const isLast = done + bufferSize >= data.length;
      this.fillBuffer(data.subarray(done, done + bufferSize), isLast ? last : 0, tag ?? 0);
    }
    const isLow = ring.owned <= ring.size >> (1 + this.field(RCTL_FIELD.lowThreshold));
    this.card.interrupts.raise(CAUSE.received | (isLow ? CAUSE.receiveRingLow : 0));
    return true;
  }

  private fillBuffer(data: Uint8Array, status: number, tag: number): void {
    const { ring } = this;
    const { descriptor } = ring;
    ring.fetch();
    if (ring.bufferAddress !== 0) this.card.dma.write(ring.bufferAddress, data);
    descriptor.setUint16(DESCRIPTOR.length, data.length, true);
    descriptor.setUint16(DESCRIPTOR.checksum, 0, true);
    descriptor.setUint16(DESCRIPTOR.status, status | STATUS.done, true);
    descriptor.setUint16(DESCRIPTOR.special, tag, true);
    ring.writeBack(DESCRIPTOR.length, DESCRIPTOR.size);
    ring.advance();
  }

  private checksumStatus(frame: Uint8Array): number {
    const wanted = this.card.registers.values.RXCSUM;
    const packet = wanted & (RXCSUM.ip | RXCSUM.transport) ? findIpPacket(frame) : undefined;
    if (packet?.version !== 4) return STATUS.ignoreChecksums;
    let status = 0;
    if (wanted & RXCSUM.ip)
      status |= STATUS.ipChecked | (ipChecksumHolds(frame, packet) ? 0 : STATUS.ipError);
    if (wanted & RXCSUM.transport && (packet.protocol === PROTOCOL.tcp || packet.protocol === PROTOCOL.udp)) {
      status |= STATUS.transportChecked | (transportChecksumHolds(frame, packet) ? 0 : STATUS.transportError);
    }
    return status;
  }
}
