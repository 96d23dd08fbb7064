/** The PCnet's buffer management unit: it reads the initialisation block and moves frames through the rings. */

import type { DmaSpace } from "../../../bus/dma.ts";
import { readLittleEndian } from "../../../bus/registers.ts";
import { gather, scatter } from "../buffer-chain.ts";
import {
  amdMulticastHash,
  destinationOf,
  FCS_LENGTH,
  frameCheckSequence,
  HEADER_LENGTH,
  MINIMUM_FRAME,
  padded,
  withFcs,
} from "../frames.ts";
import { CSR, CSR0, CSR4, CSR5, MODE, STYLE } from "./registers.ts";
import {
  addressIn,
  type Descriptor,
  RECEIVE_RING,
  type Registers,
  Ring,
  STATUS,
  styleOf,
  TRANSMIT_RING,
  widenAddress,
} from "./ring.ts";

const INIT_BLOCK = {
  narrow: { station: 2, multicast: 8, receiveRing: 16, transmitRing: 20 },
  wide: { station: 4, multicast: 12, receiveRing: 20, transmitRing: 24, receiveLength: 2, transmitLength: 3 },
} as const;
const LONGEST_RING = 512;
/** What a descriptor's MCNT can count. */
const LONGEST_FRAME = 0xfff;
const TRANSMIT_UNDERFLOW = 0xc000_0000;
const KEPT_TRANSMIT_STATUS = STATUS.STP | STATUS.ENP | STATUS.ADD_FCS;

export class Engine {
  private readonly receiveRing: Ring;
  private readonly transmitRing: Ring;

  constructor(
    private readonly dma: DmaSpace,
    private readonly registers: Registers,
    private readonly send: (frame: Uint8Array) => void,
  ) {
    this.receiveRing = new Ring(dma, registers, RECEIVE_RING);
    this.transmitRing = new Ring(dma, registers, TRANSMIT_RING);
  }

  private get csr(): number[] {
    return this.registers.csr;
  }

  initialise(): void {
    const { csr, dma, registers } = this;
    const block = addressIn(registers, CSR.initBlock);
    const narrow = styleOf(registers) === STYLE.lance;
    const layout = narrow ? INIT_BLOCK.narrow : INIT_BLOCK.wide;
    csr[CSR.mode] = dma.readValue(block, 2);
    for (let word = 0; word < 3; word++)
      csr[CSR.station + word] = dma.readValue(block + layout.station + 2 * word, 2);
    for (let word = 0; word < 4; word++)
      csr[CSR.multicast + word] = dma.readValue(block + layout.multicast + 2 * word, 2);
    const configure = (ring: Ring, baseOffset: number, lengthOffset: number): void => {
      const base = dma.readValue(block + baseOffset, 4);
      const order = narrow ? base >>> 29 : dma.readValue(block + lengthOffset, 1) >> 4;
      ring.configure(narrow ? widenAddress(registers, base & ~7) : base, Math.min(1 << order, LONGEST_RING));
    };
    configure(this.receiveRing, layout.receiveRing, INIT_BLOCK.wide.receiveLength);
    configure(this.transmitRing, layout.transmitRing, INIT_BLOCK.wide.transmitLength);
    this.rewind();
  }

  rewind(): void {
    this.receiveRing.rewind();
    this.transmitRing.rewind();
  }

  /** Returns false if the frame has to wait for descriptors. */
  receive(frame: Uint8Array): boolean {
    const match = this.match(frame);
    if (match === undefined) return true;
    const stated = (frame[HEADER_LENGTH - 2] << 8) | frame[HEADER_LENGTH - 1];
    const strips = this.csr[CSR.features] & CSR4.ASTRP_RCV && HEADER_LENGTH + stated < MINIMUM_FRAME;
    return this.store(strips ? frame.subarray(0, HEADER_LENGTH + stated) : withFcs(padded(frame)), match);
  }

  /** Sends the frames that are complete, going round the ring once at most. */
  transmit(): void {
    for (let left = this.transmitRing.length; left > 0 && this.csr[CSR.status] & CSR0.TXON; ) {
      const chain = this.nextChain();
      if (!chain) return;
      this.transmitChain(chain);
      left -= chain.length;
    }
  }

  /** The status bits that say why the frame is accepted, if it is. */
  private match(frame: Uint8Array): number | undefined {
    const { csr } = this;
    const mode = csr[CSR.mode];
    const station = csr.slice(CSR.station, CSR.station + 3).flatMap((word) => [word & 0xff, word >> 8]);
    const destination = destinationOf(frame, station);
    if (destination === "own" && !(mode & MODE.DRCVPA)) return STATUS.PAM;
    if (destination === "broadcast" && !(mode & MODE.DRCVBC)) return STATUS.BAM;
    if (frame[0] & 1) {
      const hash = amdMulticastHash(frame);
      if (csr[CSR.multicast + (hash >> 4)] & (1 << (hash & 15))) return STATUS.LAFM;
    }
    return mode & MODE.PROM ? 0 : undefined;
  }

  private store(data: Uint8Array, status: number): boolean {
    if (data.length > LONGEST_FRAME) return this.miss();
    const ring = this.receiveRing;
    const chain: Descriptor[] = [];
    let room = 0;
    while (room < data.length && chain.length < Math.min(ring.length, LONGEST_RING)) {
      const descriptor = ring.owned(chain.length);
      if (!descriptor) return false;
      chain.push(descriptor);
      room += descriptor.length;
    }
    scatter(this.dma, chain, data);
    const fits = room >= data.length;
    const ending = fits ? STATUS.ENP | status : STATUS.ERR | STATUS.BUFF | STATUS.OFLO;
    for (const [index, descriptor] of chain.entries()) {
      const last = index === chain.length - 1;
      ring.release(
        descriptor,
        (index === 0 ? STATUS.STP : 0) | (last ? ending : 0),
        last && fits ? data.length : 0,
      );
    }
    this.csr[CSR.status] |= CSR0.RINT;
    return true;
  }

  private miss(): true {
    const { csr } = this;
    csr[CSR.status] |= CSR0.MISS;
    csr[CSR.missedFrames] = (csr[CSR.missedFrames] + 1) & 0xffff;
    if (csr[CSR.missedFrames] === 0) csr[CSR.features] |= CSR4.MFCO;
    return true;
  }

  /** Undefined until the driver has handed over the chain's end. A descriptor that starts no frame comes alone. */
  private nextChain(): Descriptor[] | undefined {
    const chain: Descriptor[] = [];
    while (chain.length < Math.min(this.transmitRing.length, LONGEST_RING)) {
      const descriptor = this.transmitRing.owned(chain.length);
      if (!descriptor) return undefined;
      chain.push(descriptor);
      if (descriptor.status & STATUS.ENP || !(chain[0].status & STATUS.STP)) break;
    }
    return chain;
  }

  private transmitChain(chain: Descriptor[]): void {
    const { csr, transmitRing } = this;
    const [first] = chain;
    if (!(first.status & STATUS.STP))
      return transmitRing.release(first, first.status & KEPT_TRANSMIT_STATUS, 0);
    const last = chain[chain.length - 1];
    const frame = last.status & STATUS.ENP ? gather(this.dma, chain) : undefined;
    for (const descriptor of chain) {
      const failed = !frame && descriptor === last;
      const status = (descriptor.status & KEPT_TRANSMIT_STATUS) | (failed ? STATUS.ERR : 0);
      transmitRing.release(descriptor, status, failed ? TRANSMIT_UNDERFLOW : 0);
    }
    csr[CSR.features] |= CSR4.TXSTRT;
    const quiet =
      csr[CSR.extended] & CSR5.LTINTEN ? !(last.status & STATUS.LTINT) : csr[CSR.extended] & CSR5.TOKINTD;
    if (!frame || !quiet) csr[CSR.status] |= CSR0.TINT;
    if (frame) this.emit(frame, !(csr[CSR.mode] & MODE.DXMTFCS) || (first.status & STATUS.ADD_FCS) !== 0);
    else csr[CSR.status] &= ~CSR0.TXON;
  }

  /** Unless the card `addsFcs`, the data ends with the driver's own. */
  private emit(data: Uint8Array, addsFcs: boolean): void {
    const { csr } = this;
    const bare = addsFcs ? data : data.subarray(0, -FCS_LENGTH);
    const frame = addsFcs && csr[CSR.features] & CSR4.APAD_XMT ? padded(bare) : bare;
    if (!(csr[CSR.mode] & MODE.LOOP)) return this.send(frame);
    const match = this.match(frame);
    if (match === undefined || !(csr[CSR.status] & CSR0.RXON)) return;
    const intact = addsFcs || readLittleEndian(data, frame.length, FCS_LENGTH) === frameCheckSequence(frame);
    if (!this.store(addsFcs ? withFcs(frame) : data, match | (intact ? 0 : STATUS.ERR | STATUS.CRC)))
      this.miss();
  }
}
