/** The RTL8139C+'s descriptor rings, with checksum, segmentation and VLAN offload. */

import type { DmaSpace } from "../../../bus/dma.ts";
import { type ChainedBuffer, gather, scatter } from "../buffer-chain.ts";
import { type Destination, vlanTagOf, withFcs, withoutVlanTag, withVlanTag } from "../frames.ts";
import {
  fillIpChecksum,
  fillTransportChecksum,
  findIpPacket,
  ipChecksumHolds,
  PROTOCOL,
  segmentTcp,
  transportChecksumHolds,
} from "../offload.ts";
import { CPCR, ISR, REGISTER, type RegisterFile } from "./registers.ts";

export const LONGEST_RING = 1024;
const LONGEST_SEND = 0x1_0000 + 0x100;
const DESCRIPTOR = { size: 16, vlan: 4, buffer: 8 } as const;
const FLAG = { LS: 1 << 28, FS: 1 << 29, EOR: 1 << 30, OWN: 1 << 31 } as const;
const TRANSMIT = {
  length: 0xffff,
  TCPCS: 1 << 16,
  UDPCS: 1 << 17,
  IPCS: 1 << 18,
  TES: 1 << 23,
  LGSEN: 1 << 27,
  mssShift: 16,
  mss: 0x7ff,
  TAGC: 1 << 17,
} as const;
const RECEIVE = {
  length: 0x1fff,
  TCPF: 1 << 13,
  UDPF: 1 << 14,
  IPF: 1 << 15,
  tcp: 1 << 16,
  udp: 2 << 16,
  ip: 3 << 16,
  RES: 1 << 20,
  TAVA: 1 << 16,
} as const;
const MATCH: Record<Destination, number> = { other: 0, broadcast: 1 << 24, own: 1 << 25, multicast: 1 << 26 };
const RING_BASE = { receive: REGISTER.RDSAR, normal: REGISTER.TNPDS, urgent: REGISTER.THPDS } as const;

type RingName = keyof typeof RING_BASE;

interface Descriptor extends ChainedBuffer {
  readonly at: number;
  readonly flags: number;
  readonly next: number;
}

/** A descriptor holds a tag in network order. */
function swapBytes(word: number): number {
  return ((word & 0xff) << 8) | ((word >> 8) & 0xff);
}

function checksumStatus(frame: Uint8Array): number {
  const packet = findIpPacket(frame);
  if (packet?.version !== 4) return 0;
  const ip = ipChecksumHolds(frame, packet) ? 0 : RECEIVE.IPF;
  if (packet.protocol !== PROTOCOL.tcp && packet.protocol !== PROTOCOL.udp) return RECEIVE.ip | ip;
  const [kind, failure] =
    packet.protocol === PROTOCOL.tcp ? [RECEIVE.tcp, RECEIVE.TCPF] : [RECEIVE.udp, RECEIVE.UDPF];
  return kind | ip | (transportChecksumHolds(frame, packet) ? 0 : failure);
}

function offload(frame: Uint8Array, flags: number, send: (frame: Uint8Array) => void): void {
  if (flags & TRANSMIT.LGSEN) return segmentTcp(frame, (flags >> TRANSMIT.mssShift) & TRANSMIT.mss, send);
  const packet = findIpPacket(frame);
  if (packet && flags & TRANSMIT.IPCS) fillIpChecksum(frame, packet);
  if (packet && flags & (TRANSMIT.TCPCS | TRANSMIT.UDPCS)) fillTransportChecksum(frame, packet);
  send(frame);
}

export class CPlusMode {
  constructor(
    private readonly dma: DmaSpace,
    private readonly registers: RegisterFile,
    private readonly state: { readonly positions: Record<RingName, number> },
  ) {}

  /** Returns false if the frame has to wait for descriptors. */
  receive(frame: Uint8Array, destination: Destination): boolean {
    const command = this.registers.get(REGISTER.CPCR, 2);
    const tag = command & CPCR.stripVlan ? vlanTagOf(frame) : undefined;
    const data = withFcs(tag === undefined ? frame : withoutVlanTag(frame));
    const found = this.chain("receive", (_, room) => room >= data.length);
    if (!found) return false;
    const { chain, complete } = found;
    scatter(this.dma, chain, data);
    const checks = command & CPCR.checksum ? checksumStatus(frame) : 0;
    const ending = FLAG.LS | MATCH[destination] | (complete ? checks | data.length : RECEIVE.RES);
    for (const [index, descriptor] of chain.entries()) {
      const status = (index === 0 ? FLAG.FS : 0) | (index === chain.length - 1 ? ending : descriptor.length);
      this.dma.writeValue(
        descriptor.at + DESCRIPTOR.vlan,
        4,
        tag === undefined ? 0 : RECEIVE.TAVA | swapBytes(tag),
      );
      this.release("receive", descriptor, status);
    }
    this.registers.raise(complete ? ISR.ROK : ISR.RER);
    return true;
  }

  transmit(ring: "normal" | "urgent", send: (frame: Uint8Array) => void): void {
    for (let left = LONGEST_RING; left > 0; ) {
      const found = this.chain(ring, ({ flags }) => (flags & FLAG.LS) !== 0);
      if (!found) return;
      const { chain, complete } = found;
      const frame = complete ? gather(this.dma, chain) : undefined;
      const vlan = this.dma.readValue(chain[0].at + DESCRIPTOR.vlan, 4);
      for (const descriptor of chain) {
        const kept = descriptor.flags & (FLAG.FS | FLAG.LS | TRANSMIT.length);
        this.release(ring, descriptor, kept | (complete ? 0 : TRANSMIT.TES));
      }
      this.registers.raise(complete ? ISR.TOK : ISR.TER);
      if (frame)
        offload(vlan & TRANSMIT.TAGC ? withVlanTag(frame, swapBytes(vlan)) : frame, chain[0].flags, send);
      left -= chain.length;
    }
  }

  /**
   * The descriptors up to the one that `ends` accepts, or undefined while the driver still has one of them. The
   * chain is not complete if the whole ring would not do.
   */
  private chain(
    ring: RingName,
    ends: (descriptor: Descriptor, total: number) => boolean,
  ): { chain: Descriptor[]; complete: boolean } | undefined {
    const chain: Descriptor[] = [];
    const first = this.state.positions[ring];
    let position = first;
    let total = 0;
    do {
      const descriptor = this.owned(ring, position);
      if (!descriptor) return undefined;
      chain.push(descriptor);
      total += descriptor.length;
      if (ends(descriptor, total)) return { chain, complete: true };
      position = descriptor.next;
    } while (position !== first && total < LONGEST_SEND && chain.length < LONGEST_RING);
    return { chain, complete: false };
  }

  private owned(ring: RingName, position: number): Descriptor | undefined {
    const { dma } = this;
    const at = this.registers.address(RING_BASE[ring]) + position * DESCRIPTOR.size;
    const flags = dma.readValue(at, 4);
    if (!(flags & FLAG.OWN)) return undefined;
    return {
      at,
      flags,
      next: flags & FLAG.EOR ? 0 : (position + 1) % LONGEST_RING,
      address:
        dma.readValue(at + DESCRIPTOR.buffer, 4) + dma.readValue(at + DESCRIPTOR.buffer + 4, 4) * 2 ** 32,
      length: flags & (ring === "receive" ? RECEIVE.length : TRANSMIT.length),
    };
  }

  private release(ring: RingName, { at, flags, next }: Descriptor, status: number): void {
    this.dma.writeValue(at, 4, (flags & FLAG.EOR) | status);
    this.state.positions[ring] = next;
  }
}
