/** The RTL8029AS: a DP8390 with its packet memory, laid out as an NE2000 behind one I/O BAR. */

import { bytes, declareState, flag, u8, u16 } from "../../bus/device.ts";
import { type AccessSize, extractLanes, mergeLanes, type PortDevice } from "../../bus/registers.ts";
import { type CardWiring, EthernetCard } from "./ethernet-card.ts";
import { ADDRESS_LENGTH, destinationOf, hasBit, nationalMulticastHash, padded, withFcs } from "./frames.ts";

const IDENTITY = { name: "ne2k_pci", vendorId: 0x10ec, deviceId: 0x8029 } as const;
const PORT = { command: 0x00, data: 0x10, reset: 0x18, end: 0x20, barSize: 0x100 } as const;
const PAGE_SIZE = 256;
const RAM = { start: 0x4000, size: 0x8000 } as const;
/** Each byte of the PROM appears twice, since it is eight bits wide on a bus of sixteen. */
const PROM = { size: 32, signatureStart: 14, wordWideSignature: 0x57 } as const;
const RING_HEADER = 4;

const CR = { STP: 0x01, STA: 0x02, TXP: 0x04, remote: 0x38, pageShift: 6 } as const;
const REMOTE = { read: 0x08, write: 0x10, sendPacket: 0x18, abort: 0x20 } as const;
const ISR = { PRX: 0x01, PTX: 0x02, OVW: 0x10, CNT: 0x20, RDC: 0x40, RST: 0x80, causes: 0x7f } as const;
const RCR = { AB: 0x04, AM: 0x08, PRO: 0x10, MON: 0x20 } as const;
const RSR = { PRX: 0x01, MPA: 0x10, PHY: 0x20 } as const;
const TSR_PTX = 0x01;
const TCR_LOOPBACK = 0x06;
const DCR_WORDS = 0x01;
const TALLY = { alarm: 0x80, limit: 0xc0 } as const;

/** Registers are numbered 0xPR, by page and offset. */
const REGISTER = { BNRY: 0x03, ISR: 0x07, CNTR2: 0x0f, PAR: 0x11, CURR: 0x17, MAR: 0x18, end: 0x20 } as const;
const BYTE_WRITES = {
  0x01: "ringStart",
  0x02: "ringStop",
  0x03: "boundary",
  0x04: "transmitPage",
  0x0c: "receiveConfig",
  0x0d: "transmitConfig",
  0x0e: "dataConfig",
  0x0f: "interruptMask",
  0x17: "current",
} as const;
const BYTE_READS = {
  0x03: "boundary",
  0x04: "transmitStatus",
  0x07: "interruptStatus",
  0x0c: "receiveStatus",
  0x17: "current",
  0x21: "ringStart",
  0x22: "ringStop",
  0x24: "transmitPage",
  0x2c: "receiveConfig",
  0x2d: "transmitConfig",
  0x2e: "dataConfig",
  0x2f: "interruptMask",
} as const;
const WORD_REGISTERS = { transmitCount: 0x05, remoteAddress: 0x08, remoteCount: 0x0a } as const;
/** Realtek's own: the letters "PC", twisted pair at full duplex, and the chip's number. */
const CONSTANTS: Partial<Record<number, number>> = {
  0x0a: 0x50,
  0x0b: 0x43,
  0x35: 0x40,
  0x36: 0x40,
  0x3e: 0x29,
  0x3f: 0x80,
};

const STATE = declareState("ne2000", 1, {
  command: u8(CR.STP | REMOTE.abort),
  interruptStatus: u8(ISR.RST),
  interruptMask: u8(),
  dataConfig: u8(),
  receiveConfig: u8(),
  transmitConfig: u8(),
  receiveStatus: u8(),
  transmitStatus: u8(),
  missed: u8(),
  ringStart: u8(),
  ringStop: u8(),
  boundary: u8(),
  current: u8(),
  transmitPage: u8(),
  transmitCount: u16(),
  remoteAddress: u16(),
  remoteCount: u16(),
  started: flag(),
  /** The driver has moved BNRY since it last acknowledged a reception. */
  draining: flag(),
  station: bytes(ADDRESS_LENGTH),
  multicast: bytes(8),
  ram: bytes(RAM.size),
});

export class Ne2000 extends EthernetCard<typeof STATE> implements PortDevice {
  private readonly prom: Uint8Array;

  constructor(wiring: CardWiring) {
    super(STATE, IDENTITY, wiring);
    this.prom = Uint8Array.from({ length: PROM.size }, (_, index) =>
      index >> 1 >= PROM.signatureStart ? PROM.wordWideSignature : (wiring.mac[index >> 1] ?? 0),
    );
    this.pci.addIoBar(0, PORT.barSize, this);
  }

  read(offset: number, size: AccessSize): number {
    let value = 0;
    if (offset < PORT.data) {
      for (let lane = 0; lane < size; lane++) value |= this.readRegister(offset + lane) << (8 * lane);
    } else if (offset < PORT.reset) {
      value = this.readData(size);
    } else if (offset < PORT.end) {
      this.writeCommand(CR.STP | REMOTE.abort);
      this.state.interruptStatus = ISR.RST;
      this.state.interruptMask = 0;
      this.settle();
    }
    return extractLanes(value, 0, size);
  }

  write(offset: number, value: number, size: AccessSize): void {
    if (offset < PORT.data) {
      for (let lane = 0; lane < size; lane++) this.writeRegister(offset + lane, extractLanes(value, lane, 1));
      this.settle();
    } else if (offset < PORT.reset) {
      this.writeData(value, size);
    }
  }

  protected get interruptPending(): boolean {
    return (this.state.interruptStatus & this.state.interruptMask & ISR.causes) !== 0;
  }

  protected take(frame: Uint8Array): boolean {
    const { state } = this;
    if (!state.started || !this.accepts(frame)) return true;
    if (state.receiveConfig & RCR.MON) return this.miss(0);
    const entry = withFcs(padded(frame), RING_HEADER);
    const pages = Math.ceil(entry.length / PAGE_SIZE);
    const ringPages = state.ringStop - state.ringStart;
    if (pages >= ringPages) return this.miss(ISR.OVW);
    if (state.current < state.ringStart || state.current >= state.ringStop) state.current = state.ringStart;
    // One page stays free, since CURR at BNRY means an empty ring.
    if (pages >= ringPages - this.usedPages) return false;
    this.store(entry, pages);
    return true;
  }

  private get usedPages(): number {
    const { current, boundary, ringStart, ringStop } = this.state;
    return current - boundary + (current < boundary ? ringStop - ringStart : 0);
  }

  private accepts(frame: Uint8Array): boolean {
    const { receiveConfig, station, multicast } = this.state;
    const destination = destinationOf(frame, station);
    if (destination === "own" || receiveConfig & RCR.PRO) return true;
    if (destination === "broadcast") return (receiveConfig & RCR.AB) !== 0;
    if (destination === "other" || !(receiveConfig & RCR.AM)) return false;
    return hasBit(multicast, nationalMulticastHash(frame));
  }

  private miss(cause: number): true {
    const { state } = this;
    state.missed = Math.min(state.missed + 1, TALLY.limit);
    state.receiveStatus = RSR.MPA;
    state.interruptStatus |= cause | (state.missed & TALLY.alarm ? ISR.CNT : 0);
    return true;
  }

  private store(entry: Uint8Array, pages: number): void {
    const { state } = this;
    const pageAfter = (count: number): number =>
      state.ringStart + ((state.current - state.ringStart + count) % (state.ringStop - state.ringStart));
    const count = entry.length - RING_HEADER;
    state.receiveStatus = RSR.PRX | (entry[RING_HEADER] & 1 ? RSR.PHY : 0);
    entry.set([state.receiveStatus, pageAfter(pages), count, count >> 8]);
    for (let page = 0; page < pages; page++) {
      const offset = pageAfter(page) * PAGE_SIZE - RAM.start;
      if (offset < 0 || offset >= RAM.size) continue;
      state.ram.set(entry.subarray(page * PAGE_SIZE, (page + 1) * PAGE_SIZE), offset);
    }
    state.current = pageAfter(pages);
    state.interruptStatus |= ISR.PRX;
  }

  private registerAt(offset: number): number {
    return offset >= PORT.data ? -1 : ((this.state.command >> CR.pageShift) << 4) | offset;
  }

  private readRegister(offset: number): number {
    const { state } = this;
    if (offset === PORT.command) return state.command;
    const register = this.registerAt(offset);
    if (register in BYTE_READS) return state[BYTE_READS[register as keyof typeof BYTE_READS]];
    if (register >= REGISTER.PAR && register < REGISTER.CURR) return state.station[register - REGISTER.PAR];
    if (register >= REGISTER.MAR && register < REGISTER.end) return state.multicast[register - REGISTER.MAR];
    if ((register & ~1) === WORD_REGISTERS.remoteAddress)
      return extractLanes(state.remoteAddress, register & 1, 1);
    if (register !== REGISTER.CNTR2) return CONSTANTS[register] ?? 0;
    const { missed } = state;
    state.missed = 0;
    return missed;
  }

  private writeRegister(offset: number, value: number): void {
    const { state } = this;
    const register = this.registerAt(offset);
    if (register === REGISTER.BNRY && state.started) state.draining = true;
    if (offset === PORT.command) this.writeCommand(value);
    else if (register in BYTE_WRITES) state[BYTE_WRITES[register as keyof typeof BYTE_WRITES]] = value;
    else if (register === REGISTER.ISR) this.acknowledge(value);
    else if (register >= REGISTER.MAR && register < REGISTER.end)
      state.multicast[register - REGISTER.MAR] = value;
    else if (register >= REGISTER.PAR && register < REGISTER.CURR)
      state.station[register - REGISTER.PAR] = value;
    else this.writeHalf(register, value);
  }

  /**
   * A driver may read a few frames, acknowledge, and count on the next frame or an overflow to call it again. Since
   * frames wait here instead of overflowing, PRX stays set for such a driver. BNRY may trail by a page.
   */
  private acknowledge(causes: number): void {
    const { state } = this;
    const kept = state.draining && this.usedPages > 1 ? ISR.PRX : 0;
    state.interruptStatus &= ~(causes & ISR.causes & ~kept);
    if (causes & ISR.PRX) state.draining = false;
  }

  private writeHalf(register: number, value: number): void {
    for (const name of ["transmitCount", "remoteAddress", "remoteCount"] as const) {
      const lane = register - WORD_REGISTERS[name];
      if (lane === 0 || lane === 1) this.state[name] = mergeLanes(this.state[name], lane, value, 1);
    }
  }

  private writeCommand(value: number): void {
    const { state } = this;
    state.command = value & ~CR.TXP;
    if (value & CR.STP) {
      state.started = false;
      state.interruptStatus |= ISR.RST;
    } else if (value & CR.STA) {
      state.started = true;
      state.interruptStatus &= ~ISR.RST;
    }
    const remote = value & CR.remote;
    if (remote === REMOTE.sendPacket) {
      state.remoteAddress = state.boundary * PAGE_SIZE;
      state.remoteCount = this.peek(state.remoteAddress + 2) | (this.peek(state.remoteAddress + 3) << 8);
    } else if ((remote === REMOTE.read || remote === REMOTE.write) && state.remoteCount === 0) {
      state.interruptStatus |= ISR.RDC;
    }
    if (value & CR.TXP && !(value & CR.STP)) this.transmit();
  }

  private transmit(): void {
    const { state } = this;
    const start = state.transmitPage * PAGE_SIZE - RAM.start;
    const frame = state.ram.slice(Math.max(start, 0), Math.max(start + state.transmitCount, 0));
    state.transmitStatus = TSR_PTX;
    state.interruptStatus |= ISR.PTX;
    if (!(state.transmitConfig & TCR_LOOPBACK)) this.send(frame);
    else if (!this.take(frame)) this.miss(ISR.OVW);
  }

  private peek(address: number): number {
    if (address < PROM.size) return this.prom[address];
    return address < RAM.start ? 0xff : (this.state.ram[address - RAM.start] ?? 0xff);
  }

  private transferWidth(size: AccessSize): number {
    if (size === 4) return size;
    return this.state.dataConfig & DCR_WORDS ? 2 : 1;
  }

  private readData(size: AccessSize): number {
    let value = 0;
    for (let lane = 0, width = this.transferWidth(size); lane < width; lane++)
      value |= this.peek(this.advanceRemote()) << (8 * lane);
    return value;
  }

  private writeData(value: number, size: AccessSize): void {
    const { state } = this;
    for (let lane = 0, width = this.transferWidth(size); lane < width && state.remoteCount > 0; lane++) {
      const offset = this.advanceRemote() - RAM.start;
      if (offset >= 0 && offset < RAM.size) state.ram[offset] = value >>> (8 * lane);
    }
  }

  /** Moves the remote DMA on by a byte, and returns that byte's address. */
  private advanceRemote(): number {
    const { state } = this;
    const address = state.remoteAddress;
    const wraps = address + 1 === state.ringStop * PAGE_SIZE;
    state.remoteAddress = wraps ? state.ringStart * PAGE_SIZE : (address + 1) & 0xffff;
    if (state.remoteCount > 0 && --state.remoteCount === 0) {
      if ((state.command & CR.remote) === REMOTE.sendPacket)
        state.boundary = this.peek(state.boundary * PAGE_SIZE + 1);
      state.interruptStatus |= ISR.RDC;
      this.settle();
    }
    return address;
  }
}
