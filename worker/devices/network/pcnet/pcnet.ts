/** The Am79C970A PCnet-PCI II: its ports, in word or double-word mode, and the registers behind them. */

import { MILLISECOND, type Timer } from "../../../bus/clock.ts";
import { deadline, declareState, list, type StateOf, u8, u16 } from "../../../bus/device.ts";
import { CONFIG } from "../../../bus/pci/config-space.ts";
import {
  type AccessSize,
  extractLanes,
  type RegisterBlock,
  readLittleEndian,
  writeLittleEndian,
} from "../../../bus/registers.ts";
import { type CardWiring, EthernetCard } from "../ethernet-card.ts";
import { Engine } from "./engine.ts";
import {
  BCR,
  BCR_AFTER_RESET,
  CSR,
  CSR_AFTER_RESET,
  CSR0,
  CSR4,
  CSR5,
  DWIO,
  LED,
  MODE,
  STYLE_REGISTER,
} from "./registers.ts";
import { addressIn } from "./ring.ts";

const IDENTITY = {
  name: "pcnet",
  vendorId: 0x1022,
  deviceId: 0x2000,
  revision: 0x10,
  subsystemVendorId: 0,
  subsystemId: 0,
} as const;
/** Fast back-to-back, and medium DEVSEL timing. */
const PCI_STATUS = 0x0280;
const GRANT_AND_LATENCY = { register: 0x3e, value: 0xff06 } as const;
const BAR_SIZE = 0x20;
const PROM = { size: 16, hardwareId: 9, checksum: 12, signature: 14 } as const;
/** They follow the PROM, each a word or a double word wide. */
const PORT = { data: 0, address: 1, reset: 2, busData: 3 } as const;
const TRANSMIT_POLL_INTERVAL = 2 * MILLISECOND;
/** A software reset leaves the others alone. */
const SOFT_RESET_CSRS = [CSR.status, CSR.masks, CSR.features, CSR.extended, CSR.mode, CSR.fifoControl];

const STATE = declareState("pcnet", 1, {
  selected: u8(),
  csr: list(CSR.count, u16()),
  bcr: list(BCR.count, u16()),
  /** Kept in the timer. */
  nextPoll: deadline(),
});

function addressProm(mac: Uint8Array): Uint8Array {
  const prom = new Uint8Array(PROM.size);
  prom.set(mac);
  prom[PROM.hardwareId] = 0x11;
  prom.fill("W".charCodeAt(0), PROM.signature);
  const checksum = prom.reduce((sum, byte) => sum + byte, 0);
  writeLittleEndian(prom, PROM.checksum, checksum, 2);
  return prom;
}

export class Pcnet extends EthernetCard<typeof STATE> implements RegisterBlock {
  private readonly prom: Uint8Array;
  private readonly engine: Engine;
  private readonly transmitPoll: Timer;

  constructor(wiring: CardWiring) {
    super(STATE, IDENTITY, wiring);
    this.prom = addressProm(wiring.mac);
    this.engine = new Engine(wiring.slot.dma, this.state, (frame) => this.send(frame));
    this.transmitPoll = wiring.clock.createTimer(() => {
      this.transmit();
      this.settle();
    });
    this.pci.defineRegister(CONFIG.status, 2, PCI_STATUS);
    this.pci.defineRegister(GRANT_AND_LATENCY.register, 2, GRANT_AND_LATENCY.value);
    this.pci.addIoBar(0, BAR_SIZE, this);
    this.pci.addMmioBar(1, BAR_SIZE, this);
    this.reset();
  }

  override reset(): void {
    super.reset();
    const { csr, bcr } = this.state;
    Object.assign(csr, CSR_AFTER_RESET);
    Object.assign(bcr, BCR_AFTER_RESET);
    for (let word = 0; word < 3; word++) csr[CSR.station + word] = readLittleEndian(this.prom, 2 * word, 2);
  }

  override savedState(): StateOf<typeof STATE> {
    return { ...this.state, nextPoll: this.transmitPoll.deadline };
  }

  override restored(): void {
    this.transmitPoll.set(this.state.nextPoll);
    super.restored();
  }

  read(offset: number, size: AccessSize): number {
    if (offset < PROM.size) return readLittleEndian(this.prom, offset, size);
    return extractLanes(this.readPort(this.portAt(offset, size)), 0, size);
  }

  write(offset: number, value: number, size: AccessSize): void {
    const { state } = this;
    if (offset === PROM.size && size === 4) state.bcr[BCR.busControl] |= DWIO;
    const port = this.portAt(offset, size);
    if (port === PORT.address) {
      state.selected = value % CSR.count;
      return;
    }
    if (port === PORT.data) this.writeCsr(state.selected, value & 0xffff);
    else if (port === PORT.busData) this.writeBcr(state.selected, value & 0xffff);
    this.settle();
  }

  protected get interruptPending(): boolean {
    return this.hasCause && (this.state.csr[CSR.status] & CSR0.IENA) !== 0;
  }

  protected take(frame: Uint8Array): boolean {
    const { csr } = this.state;
    if (!(csr[CSR.status] & CSR0.RXON) || csr[CSR.mode] & MODE.LOOP) return true;
    return !this.suspended && this.pci.busMaster && this.engine.receive(frame);
  }

  protected override settle(): void {
    super.settle();
    const { csr } = this.state;
    const polls = csr[CSR.status] & CSR0.TXON && !(csr[CSR.features] & CSR4.DPOLL);
    if (!polls) this.transmitPoll.cancel();
    else if (this.transmitPoll.deadline === Infinity)
      this.transmitPoll.set(this.clock.now() + TRANSMIT_POLL_INTERVAL);
  }

  private get suspended(): boolean {
    return (this.state.csr[CSR.extended] & CSR5.SPND) !== 0;
  }

  private get configurable(): boolean {
    return this.suspended || (this.state.csr[CSR.status] & CSR0.STOP) !== 0;
  }

  private get hasCause(): boolean {
    const { csr } = this.state;
    const features = csr[CSR.features];
    const main = csr[CSR.status] & ~csr[CSR.masks] & CSR0.causes;
    return (main | ((features >> 1) & ~features & CSR4.masks) | (features & CSR4.UINT)) !== 0;
  }

  /** An access of the other mode's width reaches nothing. */
  private portAt(offset: number, size: AccessSize): number | undefined {
    const width = this.state.bcr[BCR.busControl] & DWIO ? 4 : 2;
    return size === width ? (offset - PROM.size) / width : undefined;
  }

  private readPort(port: number | undefined): number {
    const { selected } = this.state;
    switch (port) {
      case PORT.data:
        return this.readCsr(selected);
      case PORT.address:
        return selected;
      case PORT.busData:
        return this.readBcr(selected);
      case PORT.reset:
        this.softReset();
        return 0;
      default:
        return -1;
    }
  }

  private softReset(): void {
    const { state } = this;
    for (const index of SOFT_RESET_CSRS) state.csr[index] = CSR_AFTER_RESET[index] ?? 0;
    state.selected = 0;
    // The chip stays in double-word mode, but drivers that were written against QEMU expect words again.
    state.bcr[BCR.busControl] &= ~DWIO;
    this.settle();
  }

  private readCsr(index: number): number {
    const { csr } = this.state;
    switch (index) {
      case CSR.status:
        return csr[index] | (this.hasCause ? CSR0.INTR : 0) | (csr[index] & CSR0.errors ? CSR0.ERR : 0);
      case CSR.initBlockAlias:
      case CSR.initBlockAlias + 1:
        return csr[index - CSR.initBlockAlias + CSR.initBlock];
      case CSR.style:
        return this.readBcr(BCR.style);
      case CSR.chipId:
        return addressIn(this.state, CSR.chipId);
      default:
        return csr[index] ?? 0;
    }
  }

  private writeCsr(index: number, value: number): void {
    const { csr } = this.state;
    switch (index) {
      case CSR.status:
        return this.writeStatus(value);
      case CSR.masks:
        csr[index] = value;
        return;
      case CSR.features: {
        const events = (csr[index] & CSR4.events & ~value) | (value & CSR4.UINTCMD ? CSR4.UINT : 0);
        csr[index] = events | (value & ~(CSR4.events | CSR4.UINTCMD));
        return;
      }
      case CSR.extended:
        csr[index] = value & ~CSR5.events;
        return this.transmit();
      case CSR.initBlockAlias:
      case CSR.initBlockAlias + 1:
        return this.writeCsr(index - CSR.initBlockAlias + CSR.initBlock, value);
      case CSR.style:
        return this.writeBcr(BCR.style, value);
      case CSR.chipId:
      case CSR.chipId + 1:
        return;
      default:
        if (this.configurable && index < CSR.count) csr[index] = value;
    }
  }

  private writeStatus(value: number): void {
    const { csr } = this.state;
    if (value & CSR0.STOP) {
      csr[CSR.status] = CSR0.STOP;
      csr[CSR.features] &= ~CSR4.events;
      csr[CSR.extended] &= ~CSR5.SPND;
      this.engine.rewind();
      return;
    }
    const old = csr[CSR.status];
    csr[CSR.status] = (old & ~(value & CSR0.events) & ~CSR0.IENA) | (value & (CSR0.IENA | CSR0.TDMD));
    if (value & CSR0.INIT && !(old & CSR0.INIT) && this.pci.busMaster) {
      this.engine.initialise();
      csr[CSR.status] = (csr[CSR.status] & ~CSR0.STOP) | CSR0.INIT | CSR0.IDON;
    }
    if (value & CSR0.STRT && !(old & CSR0.STRT)) {
      const running = (csr[CSR.mode] & MODE.DRX ? 0 : CSR0.RXON) | (csr[CSR.mode] & MODE.DTX ? 0 : CSR0.TXON);
      csr[CSR.status] = (csr[CSR.status] & ~CSR0.STOP) | CSR0.STRT | running;
    }
    if (csr[CSR.status] & CSR0.TDMD) this.transmit();
  }

  private transmit(): void {
    if (this.suspended || !this.pci.busMaster) return;
    this.state.csr[CSR.status] &= ~CSR0.TDMD;
    this.engine.transmit();
  }

  private readBcr(index: number): number {
    const value = this.state.bcr[index] ?? 0;
    if (index < BCR.firstLed || index > BCR.lastLed) return value;
    return (value & ~LED.LEDOUT) | (value & LED.LNKSTE ? LED.LEDOUT : 0);
  }

  private writeBcr(index: number, value: number): void {
    const { bcr } = this.state;
    if (index === BCR.style) {
      if (this.configurable) bcr[index] = STYLE_REGISTER[value & 3];
    } else if (index === BCR.busControl) {
      bcr[index] = (value & ~DWIO) | (bcr[index] & DWIO);
    } else if (index in BCR_AFTER_RESET) {
      bcr[index] = value;
    }
  }
}
