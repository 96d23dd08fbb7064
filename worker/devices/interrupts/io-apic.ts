/** The ICH9's I/O APIC (data sheet, section 13.5). A line's level means "asserted", whatever its polarity. */

import { Device, declareState, flag, group, list, u8, u32, unsigned } from "../../bus/device.ts";
import type { MessageSink } from "../../bus/interrupt-line.ts";
import { type AccessSize, extractLanes, type MmioDevice } from "../../bus/registers.ts";
import { COMMAND, MESSAGE_ADDRESS, MESSAGE_WINDOW } from "./apic-bus.ts";

export const IO_APIC_PINS = 24;

const WINDOW = { index: 0x00, data: 0x10, eoi: 0x40 } as const;
const INDEX = { id: 0x00, version: 0x01, arbitration: 0x02, redirection: 0x10 } as const;
const VERSION = ((IO_APIC_PINS - 1) << 16) | 0x20;
const ENTRY = { logical: 0x800, remoteIrr: 0x4000, masked: 0x1_0000, writable: 0x1_afff } as const;
/** Bits 55 to 48 of an entry become bits 11 to 4 of its message's address, which only an IOMMU reads. */
const EXTENDED_DESTINATION_SHIFT = 4;

const STATE = declareState("io-apic", 1, {
  index: u8(),
  id: unsigned(4),
  pins: list(
    IO_APIC_PINS,
    group({ entry: u32(ENTRY.masked), destination: u8(), extendedDestination: u8(), level: flag() }),
  ),
});

type Pin = IoApic["state"]["pins"][number];

export class IoApic extends Device<typeof STATE> implements MmioDevice {
  /** An IOMMU takes the place of `messages`. `onProgrammed` is called after each change to an entry. */
  constructor(
    public messages: MessageSink,
    private readonly onProgrammed: () => void = () => {},
  ) {
    super(STATE);
  }

  setPin(number: number, level: boolean): void {
    const pin = this.state.pins[number];
    if (level === pin.level) return;
    pin.level = level;
    if (pin.entry & COMMAND.levelTriggered) this.serviceLevel(pin);
    else if (level && (pin.entry & ENTRY.masked) === 0) this.send(pin);
  }

  isMasked(number: number): boolean {
    return (this.state.pins[number].entry & ENTRY.masked) !== 0;
  }

  endOfInterrupt(vector: number): void {
    for (const pin of this.state.pins) {
      if ((pin.entry & COMMAND.vector) !== vector) continue;
      pin.entry &= ~ENTRY.remoteIrr;
      this.serviceLevel(pin);
    }
  }

  read(offset: number, size: AccessSize): number {
    if (offset === WINDOW.index) return this.state.index;
    return (offset & ~3) === WINDOW.data ? extractLanes(this.readIndexed(), offset, size) : 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    if (offset === WINDOW.index) this.state.index = value & 0xff;
    else if (offset === WINDOW.data && size === 4) this.writeIndexed(value);
    else if (offset === WINDOW.eoi) this.endOfInterrupt(value & COMMAND.vector);
  }

  override reset(): void {
    const before = this.state.pins;
    super.reset();
    for (const [number, pin] of this.state.pins.entries()) pin.level = before[number].level;
  }

  private get selectedPin(): Pin | undefined {
    return this.state.pins[(this.state.index - INDEX.redirection) >> 1];
  }

  private readIndexed(): number {
    const { index, id } = this.state;
    const pin = this.selectedPin;
    if (pin) return index & 1 ? (pin.destination << 24) | (pin.extendedDestination << 16) : pin.entry;
    if (index === INDEX.version) return VERSION;
    return index === INDEX.id || index === INDEX.arbitration ? id << 24 : 0;
  }

  private writeIndexed(value: number): void {
    const pin = this.selectedPin;
    if (!pin) {
      if (this.state.index === INDEX.id) this.state.id = (value >>> 24) & 0xf;
    } else if (this.state.index & 1) {
      pin.destination = value >>> 24;
      pin.extendedDestination = (value >>> 16) & 0xff;
    } else {
      // Switching to edge and back is how a guest clears Remote IRR without the EOI register.
      const remoteIrr = value & COMMAND.levelTriggered ? pin.entry & ENTRY.remoteIrr : 0;
      pin.entry = (value & ENTRY.writable) | remoteIrr;
      this.serviceLevel(pin);
      this.onProgrammed();
    }
  }

  private serviceLevel(pin: Pin): void {
    const blockers = pin.entry & (ENTRY.masked | ENTRY.remoteIrr);
    if (!pin.level || (pin.entry & COMMAND.levelTriggered) === 0 || blockers !== 0) return;
    pin.entry |= ENTRY.remoteIrr;
    this.send(pin);
  }

  private send({ entry, destination, extendedDestination }: Pin): void {
    const logical = entry & ENTRY.logical ? MESSAGE_ADDRESS.logical : 0;
    const extension = extendedDestination << EXTENDED_DESTINATION_SHIFT;
    const address = MESSAGE_WINDOW + (destination << MESSAGE_ADDRESS.destinationShift) + extension + logical;
    this.messages.deliverMessage(address, entry & (COMMAND.vector | COMMAND.mode | COMMAND.levelTriggered));
  }
}
