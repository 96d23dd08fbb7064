/**
 * Intel's 82540EM, after the Software Developer's Manual for the 8254x family. Its cable is always plugged in.
 * Not modelled: flash, wake-up, flow control, UDP segmentation, the raw receive checksum, and the delays of single
 * causes of interrupt, which all count as zero.
 */

import type { Clock, Timer } from "../../../bus/clock.ts";
import { Device, declareState, u32 } from "../../../bus/device.ts";
import { CONFIG } from "../../../bus/pci/config-space.ts";
import { PciFunction } from "../../../bus/pci/function.ts";
import { extractLanes, mergeLanes, type RegisterBlock } from "../../../bus/registers.ts";
import type { FrameReceiver, NetworkLink } from "../../../net/link.ts";
import type { CardWiring } from "../ethernet-card.ts";
import { MII, MII_CONTROL, MiiPhy } from "../mii-phy.ts";
import { SerialEeprom } from "../serial-eeprom.ts";
import { eepromContents, IDENTITY, PHY_REGISTERS } from "./identity.ts";
import { CAUSE, Interrupts } from "./interrupts.ts";
import { Receiver } from "./receiver.ts";
import { ADDRESS_VALID, CTRL, offsetOf, Registers } from "./registers.ts";
import { DescriptorRing } from "./ring.ts";
import { Statistics } from "./statistics.ts";
import { Transmitter } from "./transmitter.ts";

const MEMORY_SIZE = 0x2_0000;
const PORTS = { address: 0, data: 4, size: 0x40 } as const;
const RING_REGISTERS = { receive: 0x2800, transmit: 0x3800 } as const;
const STATUS = 0x0008;
/** The link is up, at 1000 Mbit/s and full duplex. */
const STATUS_VALUE = 0x8008_0783;
const EECD = {
  clock: 1,
  select: 2,
  input: 4,
  output: 8,
  request: 0x40,
  grant: 0x80,
  present: 0x100,
} as const;
const EERD = { start: 1, done: 0x10, addressShift: 8, dataShift: 16 } as const;
const MDIC = { write: 1 << 26, read: 1 << 27, ready: 1 << 28, interrupt: 1 << 29, error: 1 << 30 } as const;
const MDIC_FIELD = { register: 16, phy: 21, mask: 0x1f } as const;
const PHY_ADDRESS = 1;
/** The rest of a longer ring waits for a timer, so that the host gets its turn. */
const DESCRIPTORS_AT_ONCE = 256;

const STATE = declareState("e1000", 1, { portAddress: u32() });

/** Lets the guest reach 32-bit registers with accesses of any size. */
function wordRegisters(
  read: (offset: number) => number,
  write: (offset: number, value: number) => void,
): RegisterBlock {
  return {
    read: (offset, size) => extractLanes(read(offset & ~3), offset, size),
    write: (offset, value, size) => write(offset & ~3, mergeLanes(0, offset, value, size)),
  };
}

export class E1000 extends Device<typeof STATE> implements FrameReceiver {
  readonly pci: PciFunction;
  private readonly link: NetworkLink;
  private readonly clock: Clock;
  private readonly registers = new Registers();
  private readonly statistics = new Statistics();
  private readonly phy = new MiiPhy(PHY_REGISTERS);
  private readonly eeprom: SerialEeprom;
  private readonly interrupts: Interrupts;
  private readonly receiveRing: DescriptorRing;
  private readonly transmitRing: DescriptorRing;
  private readonly receiver: Receiver;
  private readonly transmitter: Transmitter;
  private readonly transmitTimer: Timer;

  constructor({ slot, link, mac, clock }: CardWiring) {
    super(STATE);
    this.link = link;
    this.clock = clock;
    this.pci = new PciFunction(slot, IDENTITY);
    this.eeprom = new SerialEeprom(eepromContents(mac));
    this.interrupts = new Interrupts(this.pci.interrupt, clock);
    this.receiveRing = new DescriptorRing(RING_REGISTERS.receive, slot.dma);
    this.transmitRing = new DescriptorRing(RING_REGISTERS.transmit, slot.dma);
    const { registers, interrupts, statistics } = this;
    const controller = { dma: slot.dma, registers, interrupts, statistics };
    this.receiver = new Receiver(controller, this.receiveRing);
    this.transmitter = new Transmitter(controller, this.transmitRing, (frame) => this.send(frame));
    this.transmitTimer = clock.createTimer(() => this.transmit());
    this.addBars();
    this.pci.watch(CONFIG.command, 2, () => this.restored());
    this.loadAddress();
    link.attach(this);
  }

  override reset(): void {
    super.reset();
    this.phy.reset();
    this.resetController();
  }

  /** Takes up whatever work was waiting. */
  override restored(): void {
    if (this.transmitter.hasWork) this.transmitTimer.set(this.clock.now());
    this.link.resume();
  }

  receive(frame: Uint8Array): boolean {
    return this.phy.loopback || this.accept(frame);
  }

  private addBars(): void {
    this.pci.addMmioBar(0, MEMORY_SIZE, wordRegisters(this.read.bind(this), this.write.bind(this)));
    this.pci.addIoBar(1, PORTS.size, wordRegisters(this.readPort.bind(this), this.writePort.bind(this)));
  }

  private readPort(offset: number): number {
    if (offset === PORTS.address) return this.state.portAddress;
    return offset === PORTS.data ? this.read(this.state.portAddress & ~3) : 0;
  }

  private writePort(offset: number, value: number): void {
    if (offset === PORTS.address) this.state.portAddress = value;
    else if (offset === PORTS.data) this.write(this.state.portAddress & ~3, value);
  }

  private read(offset: number): number {
    if (offset === STATUS) return STATUS_VALUE;
    if (offset === offsetOf("EECD")) return this.readEepromPins();
    return (
      this.interrupts.read(offset) ??
      this.receiveRing.read(offset) ??
      this.transmitRing.read(offset) ??
      this.statistics.read(offset) ??
      this.registers.read(offset) ??
      0
    );
  }

  private write(offset: number, value: number): void {
    if (this.receiveRing.write(offset, value)) return this.link.resume();
    if (this.transmitRing.write(offset, value)) return this.transmit();
    this.interrupts.write(offset, value);
    this.registers.write(offset, value);
    switch (offset) {
      case offsetOf("CTRL"):
        if (value & CTRL.phyReset) this.phy.reset();
        if (value & CTRL.reset) this.resetController();
        return;
      case offsetOf("EECD"):
        return this.eeprom.drive(
          (value & EECD.select) !== 0,
          (value & EECD.clock) !== 0,
          (value & EECD.input) !== 0,
        );
      case offsetOf("EERD"):
        return this.readEepromWord(value);
      case offsetOf("MDIC"):
        return this.accessPhy(value);
      case offsetOf("RCTL"):
        return this.link.resume();
      case offsetOf("TCTL"):
        return this.transmit();
    }
  }

  private resetController(): void {
    const { registers, statistics, eeprom, interrupts, receiveRing, transmitRing, transmitter } = this;
    for (const part of [registers, statistics, eeprom, interrupts, receiveRing, transmitRing, transmitter])
      part.reset();
    this.loadAddress();
    this.link.resume();
  }

  private loadAddress(): void {
    const [low, middle, high] = this.eeprom.words;
    this.registers.state.receiveAddresses.splice(0, 2, middle * 0x1_0000 + low, (high | ADDRESS_VALID) >>> 0);
  }

  private readEepromPins(): number {
    const pins = this.registers.values.EECD;
    return (
      pins | EECD.present | (pins & EECD.request ? EECD.grant : 0) | (this.eeprom.output ? EECD.output : 0)
    );
  }

  private readEepromWord(request: number): void {
    const address = (request >> EERD.addressShift) & 0xff;
    const word = this.eeprom.words.at(address) ?? 0;
    const answer = request & EERD.start ? (word << EERD.dataShift) | EERD.done : 0;
    this.registers.values.EERD = (answer | (address << EERD.addressShift)) >>> 0;
  }

  private accessPhy(request: number): void {
    const register = (request >> MDIC_FIELD.register) & MDIC_FIELD.mask;
    let answer = request & ~MDIC.error;
    if (((request >> MDIC_FIELD.phy) & MDIC_FIELD.mask) !== PHY_ADDRESS) answer |= MDIC.error;
    else if (request & MDIC.read) answer = (answer & ~0xffff) | this.phy.read(register);
    else if (request & MDIC.write) this.writePhy(register, request & 0xffff);
    this.registers.values.MDIC = (answer | MDIC.ready) >>> 0;
    if (request & MDIC.interrupt) this.interrupts.raise(CAUSE.phyAccessDone);
  }

  private writePhy(register: number, value: number): void {
    this.phy.write(register, value);
    if (register === MII.control && value & MII_CONTROL.restartNegotiation)
      this.interrupts.raise(CAUSE.linkChanged);
  }

  private transmit(): void {
    if (!this.pci.busMaster) return;
    let causes = 0;
    for (let left = DESCRIPTORS_AT_ONCE; left > 0 && this.transmitter.hasWork; left--)
      causes |= this.transmitter.step();
    if (this.transmitter.hasWork) this.transmitTimer.set(this.clock.now());
    if (causes !== 0) this.interrupts.raise(causes);
  }

  private send(frame: Uint8Array): void {
    if (this.phy.loopback) this.accept(frame);
    else this.link.send(frame);
  }

  private accept(frame: Uint8Array): boolean {
    return !this.receiver.enabled || !this.pci.busMaster || this.receiver.receive(frame);
  }
}
