/** The 8254x's transmit descriptors: legacy, context and data (sections 3.3 to 3.6 of its manual). */

import { bytes, Device, declareState, flag, group, u8, u16, u32 } from "../../../bus/device.ts";
import { withVlanTag } from "../frames.ts";
import { insertChecksum, segmentTcp } from "../offload.ts";
import { CAUSE } from "./interrupts.ts";
import type { Controller } from "./receiver.ts";
import { CTRL } from "./registers.ts";
import type { DescriptorRing } from "./ring.ts";
import { COUNTER } from "./statistics.ts";

const TCTL_ENABLE = 1 << 1;
const DESCRIPTOR = { length: 8, command: 11, status: 12, special: 14 } as const;
const LEGACY = { checksumField: 10, checksumStart: 13 } as const;
const CONTEXT = { ip: 0, transport: 4, segmentSize: 14 } as const;
const DATA = { options: 13, lengthMask: 0xf_ffff, typeBit: 1 << 20 } as const;
const COMMAND = {
  endOfPacket: 0x01,
  /** In a legacy descriptor. The others have `segment` in its place. */
  insertChecksum: 0x04,
  segment: 0x04,
  reportStatus: 0x08,
  reportSent: 0x10,
  extended: 0x20,
  addTag: 0x40,
} as const;
const OPTION = { ipChecksum: 1, transportChecksum: 2 } as const;
const DONE = 1;

/** The longest IP packet, after the longest headers that a context can describe. */
const LONGEST_PACKET = 0x1_0000 + 0x100;

/** An `end` of 0 is the packet's. Any other is the last byte that is summed. */
const checksumRange = group({ start: u8(), field: u8(), end: u16() });

const STATE = declareState("e1000-transmitter", 1, {
  ip: checksumRange,
  transport: checksumRange,
  segmentSize: u16(),
  /** The packet being gathered, and what its first descriptor asks for. */
  packet: bytes(LONGEST_PACKET),
  length: u32(),
  options: u8(),
  segmented: flag(),
  spoiled: flag(),
});

export class Transmitter extends Device<typeof STATE> {
  constructor(
    private readonly card: Controller,
    private readonly ring: DescriptorRing,
    private readonly output: (frame: Uint8Array) => void,
  ) {
    super(STATE);
  }

  get hasWork(): boolean {
    return (this.card.registers.values.TCTL & TCTL_ENABLE) !== 0 && !this.ring.isDrained;
  }

  /** Works through the descriptor at the head of the ring, and returns the causes of interrupt that it makes. */
  step(): number {
    const { ring } = this;
    const { descriptor } = ring;
    ring.fetch();
    const command = descriptor.getUint8(DESCRIPTOR.command);
    if ((command & COMMAND.extended) === 0) this.takeLegacy(command);
    else if (descriptor.getUint32(DESCRIPTOR.length, true) & DATA.typeBit) this.takeData(command);
    else this.takeContext();
    const reports = command & (COMMAND.reportStatus | COMMAND.reportSent);
    if (reports) {
      descriptor.setUint8(DESCRIPTOR.status, DONE);
      ring.writeBack(DESCRIPTOR.status, DESCRIPTOR.status + 1);
    }
    ring.advance();
    return (reports ? CAUSE.transmitted : 0) | (ring.isDrained ? CAUSE.transmitQueueEmpty : 0);
  }

  private takeContext(): void {
    const { descriptor } = this.ring;
    for (const layer of ["ip", "transport"] as const) {
      this.state[layer] = {
        start: descriptor.getUint8(CONTEXT[layer]),
        field: descriptor.getUint8(CONTEXT[layer] + 1),
        end: descriptor.getUint16(CONTEXT[layer] + 2, true),
      };
    }
    this.state.segmentSize = descriptor.getUint16(CONTEXT.segmentSize, true);
  }

  private takeLegacy(command: number): void {
    const { descriptor } = this.ring;
    const packet = this.gather(descriptor.getUint16(DESCRIPTOR.length, true), command);
    if (!packet) return;
    if (command & COMMAND.insertChecksum) {
      insertChecksum(
        packet,
        descriptor.getUint8(LEGACY.checksumStart),
        descriptor.getUint8(LEGACY.checksumField),
      );
    }
    this.send(packet, command);
  }

  private takeData(command: number): void {
    const { state } = this;
    const { descriptor } = this.ring;
    if (state.length === 0) {
      state.options = descriptor.getUint8(DATA.options);
      state.segmented = (command & COMMAND.segment) !== 0;
    }
    const packet = this.gather(descriptor.getUint32(DESCRIPTOR.length, true) & DATA.lengthMask, command);
    if (!packet) return;
    if (state.segmented) {
      this.card.statistics.add(COUNTER.segmentations);
      return segmentTcp(packet, state.segmentSize, (segment) => this.send(segment, command));
    }
    if (state.options & OPTION.transportChecksum) this.fillChecksum(packet, "transport");
    if (state.options & OPTION.ipChecksum) this.fillChecksum(packet, "ip");
    this.send(packet, command);
  }

  private fillChecksum(packet: Uint8Array, layer: "ip" | "transport"): void {
    const { start, field, end } = this.state[layer];
    insertChecksum(packet, start, field, end === 0 ? packet.length : end + 1);
  }

  /** Adds the descriptor's buffer. Returns the packet at its end, unless it is too long or not all in memory. */
  private gather(length: number, command: number): Uint8Array | undefined {
    const { state } = this;
    const part = state.packet.subarray(state.length, state.length + length);
    if (part.length < length || !this.card.dma.read(this.ring.bufferAddress, part)) state.spoiled = true;
    state.length += part.length;
    if ((command & COMMAND.endOfPacket) === 0) return undefined;
    const packet = state.spoiled ? undefined : state.packet.subarray(0, state.length);
    state.length = 0;
    state.spoiled = false;
    return packet;
  }

  private send(packet: Uint8Array, command: number): void {
    const { values } = this.card.registers;
    const tag = this.ring.descriptor.getUint16(DESCRIPTOR.special, true);
    const tagged = values.CTRL & CTRL.vlanMode && command & COMMAND.addTag;
    const frame = tagged ? withVlanTag(packet, tag, values.VET) : packet;
    this.card.statistics.countFrame("transmitted", frame);
    this.output(frame);
  }
}
