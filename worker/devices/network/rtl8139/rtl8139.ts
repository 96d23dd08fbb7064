/** The RTL8139C+: its registers, address filter, EEPROM, transceiver and timer. Two modes move the frames. */

import type { Timer } from "../../../bus/clock.ts";
import { bytes, declareState, flag, group, quantity, unsigned } from "../../../bus/device.ts";
import {
  type AccessSize,
  extractLanes,
  mergeLanes,
  type RegisterBlock,
  readLittleEndian,
} from "../../../bus/registers.ts";
import { type CardWiring, EthernetCard } from "../ethernet-card.ts";
import { type Destination, destinationOf, hasBit, nationalMulticastHash, padded } from "../frames.ts";
import { MII, MiiPhy } from "../mii-phy.ts";
import { SerialEeprom } from "../serial-eeprom.ts";
import { CPlusMode, LONGEST_RING } from "./c-plus-mode.ts";
import { ClassicMode } from "./classic-mode.ts";
import {
  AFTER_RESET,
  CPCR,
  CR,
  CR9346,
  DTCCR_DUMP,
  EEPROM_MODE,
  ISR,
  RCR,
  REGISTER,
  REGISTER_SPACE,
  REVISION,
  RegisterFile,
  TCR_LOOPBACK,
  TPPOLL,
  TRANSMIT_SLOTS,
  WRITABLE,
} from "./registers.ts";

const IDENTITY = { name: "rtl8139", vendorId: 0x10ec, deviceId: 0x8139, revision: REVISION } as const;
const EEPROM = { signature: 0x8129, addressWord: 7 } as const;
/** The timer counts the PCI clock, whose period this is in nanoseconds. */
const TICK = 30;
const TIMER_PERIOD = 2 ** 32 * TICK;
const LONGEST_FRAME = 4096;
const PHY_REGISTERS: Partial<Record<number, number>> = {
  [REGISTER.BMCR]: MII.control,
  [REGISTER.BMSR]: MII.status,
  [REGISTER.ANAR]: MII.advertisement,
  [REGISTER.ANLPAR]: MII.partnerAbility,
  [REGISTER.ANER]: MII.expansion,
};
/** These take writes only while 9346CR allows it. */
const LOCKED = new Set<number>([REGISTER.CONFIG0, REGISTER.CONFIG1, REGISTER.CONFIG3, REGISTER.CONFIG4]);
const ACCEPT: Record<Destination, number> = { own: RCR.APM, broadcast: RCR.AB, multicast: RCR.AM, other: 0 };
/** Where a dump of the tally counters has each. */
const COUNTERS = {
  sent: { offset: 0, width: 8 },
  received: { offset: 8, width: 8 },
  missed: { offset: 28, width: 2 },
  own: { offset: 40, width: 8 },
  broadcast: { offset: 48, width: 8 },
  multicast: { offset: 56, width: 4 },
} as const;
const TALLY_SIZE = 64;

const position = (): ReturnType<typeof unsigned> => unsigned(Math.log2(LONGEST_RING));

const STATE = declareState("rtl8139", 1, {
  registers: bytes(REGISTER_SPACE),
  nextSlot: unsigned(2),
  /** The driver has moved CAPR since it last acknowledged a reception. */
  draining: flag(),
  positions: group({ receive: position(), normal: position(), urgent: position() }),
  tally: bytes(TALLY_SIZE),
  /** When the timer was zero. */
  timerOrigin: quantity(),
});

function eepromContents(mac: Uint8Array): Uint16Array {
  const words = new Uint16Array(EEPROM.addressWord + 3);
  words.set([EEPROM.signature, IDENTITY.vendorId, IDENTITY.deviceId]);
  for (let word = 0; word < 3; word++) words[EEPROM.addressWord + word] = readLittleEndian(mac, 2 * word, 2);
  return words;
}

export class Rtl8139 extends EthernetCard<typeof STATE> implements RegisterBlock {
  private readonly registers = new RegisterFile(this.state);
  private readonly phy = new MiiPhy();
  private readonly eeprom: SerialEeprom;
  private readonly classic: ClassicMode;
  private readonly cPlus: CPlusMode;
  private readonly timeout: Timer;

  constructor(wiring: CardWiring) {
    super(STATE, IDENTITY, wiring);
    this.eeprom = new SerialEeprom(eepromContents(wiring.mac));
    this.classic = new ClassicMode(wiring.slot.dma, this.registers, this.state);
    this.cPlus = new CPlusMode(wiring.slot.dma, this.registers, this.state);
    this.timeout = wiring.clock.createTimer(() => {
      this.registers.raise(ISR.TIMEOUT);
      this.armTimeout();
      this.settle();
    });
    this.pci.addIoBar(0, REGISTER_SPACE, this);
    this.pci.addMmioBar(1, REGISTER_SPACE, this);
    this.reset();
  }

  override reset(): void {
    super.reset();
    this.eeprom.reset();
    this.phy.reset();
    this.state.registers.set(AFTER_RESET);
    this.state.timerOrigin = this.clock.now();
    this.timeout.cancel();
    this.classic.freeSlots();
    this.loadAddress();
  }

  override restored(): void {
    super.restored();
    this.armTimeout();
  }

  read(offset: number, size: AccessSize): number {
    let value = 0;
    if (offset < REGISTER.TCTR + 4 && offset + size > REGISTER.TCTR)
      this.registers.set(REGISTER.TCTR, 4, Math.floor((this.clock.now() - this.state.timerOrigin) / TICK));
    for (let lane = 0; lane < size; lane++) value |= this.readByte(offset + lane) << (8 * lane);
    return value >>> 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    for (let lane = 0; lane < size; lane++) this.writeByte(offset + lane, extractLanes(value, lane, 1));
    const touches = (register: number, length: number): boolean =>
      offset < register + length && register < offset + size;
    if (touches(REGISTER.TCTR, 4)) this.state.timerOrigin = this.clock.now();
    if (touches(REGISTER.TCTR, 4) || touches(REGISTER.TIMER_INT, 4)) this.armTimeout();
    if (touches(REGISTER.MPC, 4)) this.registers.set(REGISTER.MPC, 4, 0);
    if (touches(REGISTER.TSD, 4 * TRANSMIT_SLOTS) || touches(REGISTER.CR, 1)) {
      if (!this.usesDescriptors(CPCR.transmit)) this.transmitSlots();
      else if (touches(REGISTER.DTCCR, 1)) this.dumpTally();
    }
    this.settle();
  }

  protected get interruptPending(): boolean {
    return (this.registers.get(REGISTER.ISR, 2) & this.registers.get(REGISTER.IMR, 2)) !== 0;
  }

  protected take(frame: Uint8Array): boolean {
    const destination = destinationOf(frame, this.state.registers);
    if (!this.enabled(CR.RE) || !this.accepts(frame, destination)) return true;
    if (frame.length > LONGEST_FRAME) return this.miss();
    const mode = this.usesDescriptors(CPCR.receive) ? this.cPlus : this.classic;
    if (!this.pci.busMaster || !mode.receive(padded(frame), destination)) return false;
    this.count("received");
    if (destination !== "other") this.count(destination);
    return true;
  }

  private enabled(unit: number): boolean {
    return (this.state.registers[REGISTER.CR] & unit) !== 0;
  }

  private usesDescriptors(direction: number): boolean {
    return (this.state.registers[REGISTER.CPCR] & direction) !== 0;
  }

  private accepts(frame: Uint8Array, destination: Destination): boolean {
    const { registers } = this.state;
    if (registers[REGISTER.RCR] & RCR.AAP) return true;
    if (!(registers[REGISTER.RCR] & ACCEPT[destination])) return false;
    return (
      destination !== "multicast" || hasBit(registers.subarray(REGISTER.MAR), nationalMulticastHash(frame))
    );
  }

  private miss(): true {
    this.registers.set(REGISTER.MPC, 4, (this.registers.get(REGISTER.MPC, 4) + 1) & 0xff_ffff);
    this.registers.raise(ISR.RXOVW);
    this.count("missed");
    return true;
  }

  private count(counter: keyof typeof COUNTERS): void {
    const { offset, width } = COUNTERS[counter];
    const { tally } = this.state;
    for (let index = offset; index < offset + width; index++) {
      tally[index]++;
      if (tally[index] !== 0) return;
    }
  }

  private dumpTally(): void {
    const command = this.registers.get(REGISTER.DTCCR, 1);
    if (!(command & DTCCR_DUMP) || !this.pci.busMaster) return;
    const address = this.registers.address(REGISTER.DTCCR) - (command % TALLY_SIZE);
    this.pci.slot.dma.write(address, this.state.tally);
    this.registers.set(REGISTER.DTCCR, 1, command & ~DTCCR_DUMP);
  }

  private readByte(offset: number): number {
    const stored = this.state.registers[offset] ?? 0;
    const word = offset & ~1;
    const phyRegister = PHY_REGISTERS[word];
    if (phyRegister !== undefined) return extractLanes(this.phy.read(phyRegister), offset & 1, 1);
    if (word === REGISTER.TRANSMIT_SUMMARY) return extractLanes(this.classic.transmitSummary, offset & 1, 1);
    if (offset === REGISTER.CR) return stored | (this.classic.unreadBytes === 0 ? CR.BUFE : 0);
    if (offset === REGISTER.CR9346 && this.eepromMode === EEPROM_MODE.program)
      return stored | (this.eeprom.output ? CR9346.EEDO : 0);
    return stored;
  }

  private writeByte(offset: number, value: number): void {
    if (offset >= REGISTER_SPACE || (LOCKED.has(offset) && this.eepromMode !== EEPROM_MODE.configure)) return;
    const { registers } = this.state;
    const { ringSize } = this.classic;
    const old = registers[offset];
    registers[offset] = (old & ~WRITABLE[offset]) | (value & WRITABLE[offset]);
    const phyRegister = PHY_REGISTERS[offset & ~1];
    if (phyRegister !== undefined)
      this.phy.write(phyRegister, mergeLanes(this.phy.read(phyRegister), offset & 1, value, 1));
    else if ((offset & ~1) === REGISTER.ISR) this.acknowledge(mergeLanes(0, offset & 1, value, 1));
    else if (offset === REGISTER.CAPR) this.state.draining = true;
    else if (offset === REGISTER.CR) this.writeCommand(value, old);
    else if (offset === REGISTER.CR9346) this.driveEeprom(value);
    else if (offset === REGISTER.TPPOLL) this.poll(value);
    else if (this.classic.ringSize !== ringSize) this.classic.emptyRing();
  }

  /**
   * A driver may stop at its budget, acknowledge, and count on the next frame or an overflow to call it again. Since
   * frames wait here instead of overflowing, ROK stays set while such a driver has left some in the classic ring.
   */
  private acknowledge(causes: number): void {
    const { registers, state } = this;
    const kept = state.draining && this.classic.unreadBytes > 0 ? ISR.ROK : 0;
    registers.set(REGISTER.ISR, 2, registers.get(REGISTER.ISR, 2) & ~(causes & ~kept));
    if (causes & ISR.ROK) state.draining = false;
  }

  private writeCommand(value: number, old: number): void {
    if (value & CR.RST) return this.softReset();
    const started = value & ~old;
    const { positions } = this.state;
    if (started & CR.TE) Object.assign(positions, { normal: 0, urgent: 0 });
    if (!(started & CR.RE)) return;
    positions.receive = 0;
    this.classic.emptyRing();
  }

  /** The addresses and the configuration stay. */
  private softReset(): void {
    this.registers.set(REGISTER.CR, 1, 0);
    for (const register of [REGISTER.IMR, REGISTER.ISR, REGISTER.CPCR]) this.registers.set(register, 2, 0);
    this.classic.emptyRing();
    this.classic.freeSlots();
    this.state.tally.fill(0);
  }

  private get eepromMode(): number {
    return this.state.registers[REGISTER.CR9346] & CR9346.mode;
  }

  private driveEeprom(value: number): void {
    const selected = this.eepromMode === EEPROM_MODE.program && (value & CR9346.EECS) !== 0;
    this.eeprom.drive(selected, (value & CR9346.EESK) !== 0, (value & CR9346.EEDI) !== 0);
    if (this.eepromMode !== EEPROM_MODE.load) return;
    this.softReset();
    this.loadAddress();
    this.registers.set(REGISTER.CR9346, 1, 0);
  }

  private loadAddress(): void {
    for (let word = 0; word < 3; word++)
      this.registers.set(REGISTER.IDR + 2 * word, 2, this.eeprom.words[EEPROM.addressWord + word]);
  }

  private armTimeout(): void {
    const target = this.registers.get(REGISTER.TIMER_INT, 4);
    if (target === 0) return this.timeout.cancel();
    const first = this.state.timerOrigin + target * TICK;
    const laps = Math.floor((this.clock.now() - first) / TIMER_PERIOD) + 1;
    this.timeout.set(first + laps * TIMER_PERIOD);
  }

  private get mayTransmit(): boolean {
    return this.enabled(CR.TE) && this.pci.busMaster;
  }

  private transmitSlots(): void {
    if (this.mayTransmit) this.classic.transmit((frame) => this.emit(frame));
  }

  private poll(value: number): void {
    if (value & TPPOLL.FSWINT) this.registers.raise(ISR.SWINT);
    if (!this.mayTransmit || !this.usesDescriptors(CPCR.transmit)) return;
    if (value & TPPOLL.HPQ) this.cPlus.transmit("urgent", (frame) => this.emit(frame));
    if (value & TPPOLL.NPQ) this.cPlus.transmit("normal", (frame) => this.emit(frame));
  }

  private emit(frame: Uint8Array): void {
    this.count("sent");
    const loops = this.phy.loopback || (this.registers.get(REGISTER.TCR, 4) & TCR_LOOPBACK) === TCR_LOOPBACK;
    if (!loops) this.send(frame);
    else if (!this.take(frame)) this.miss();
  }
}
