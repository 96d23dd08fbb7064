/** Interrupt remapping, to 8-bit APIC IDs (VT-d, section 5.1). */

import { Device, declareState, flag, u64 } from "../../bus/device.ts";
import type { MessageSink } from "../../bus/interrupt-line.ts";
import { COMMAND, isMessageAddress, MESSAGE_ADDRESS, MESSAGE_WINDOW } from "../interrupts/apic-bus.ts";
import { type EntryReader, pageAddress } from "./entry-reader.ts";
import { FAULT, Fault, type FaultLog } from "./fault-log.ts";
import { field, mask, type RegisterList, wideRegister } from "./registers.ts";
import { isSameRequester } from "./translation-cache.ts";

const TABLE_REGISTER = 0xb8;
const TABLE_WRITABLE = mask(63, 12) | mask(3, 0);

/** The address of a request in the remappable format. */
const REQUEST = { handleTop: 0x04, hasSubhandle: 0x08, remappable: 0x10, handleShift: 5 } as const;
const HANDLE_TOP = 0x8000;
const LARGEST_SUBHANDLE = 0xffff;
const FAULT_INDEX_SHIFT = 48n;

const ENTRY = { present: 1n, faultProcessingDisable: 2n, logical: 4n, levelTriggered: 0x10n } as const;
const RESERVED = { low: mask(63, 48) | mask(39, 24) | mask(15, 12), high: mask(63, 20) } as const;
const VALIDATION = { none: 0, requester: 1, busRange: 2, reserved: 3 } as const;
const DELIVERY_MODE_SHIFT = 8;

const STATE = declareState("vt-d-interrupts", 1, {
  enabled: flag(),
  allowsCompatibility: flag(),
  tableRegister: u64(),
  /** The register's value when the guest last gave the command to use it. */
  table: u64(),
});

function indexOf(address: number, data: number): number {
  const handle =
    ((address >> REQUEST.handleShift) & (HANDLE_TOP - 1)) + (address & REQUEST.handleTop ? HANDLE_TOP : 0);
  return handle + (address & REQUEST.hasSubhandle ? data & LARGEST_SUBHANDLE : 0);
}

/** `rule` is the upper half of an entry. */
function admits(rule: bigint, requester: number): boolean {
  const validation = field(rule, 19, 18);
  if (validation === VALIDATION.none) return true;
  if (validation === VALIDATION.requester)
    return isSameRequester(requester, field(rule, 15, 0), field(rule, 17, 16));
  const bus = requester >> 8;
  return bus >= field(rule, 15, 8) && bus <= field(rule, 7, 0);
}

export class InterruptRemapper extends Device<typeof STATE> {
  constructor(
    private readonly reader: EntryReader,
    private readonly messages: MessageSink,
    private readonly faults: FaultLog,
  ) {
    super(STATE);
  }

  get registers(): RegisterList {
    return wideRegister(
      TABLE_REGISTER,
      () => this.state.tableRegister,
      (value) => (this.state.tableRegister = value & TABLE_WRITABLE),
    );
  }

  deliver(requester: number, address: number, data: number): void {
    const { enabled, allowsCompatibility } = this.state;
    if (!enabled || !isMessageAddress(address)) return this.messages.deliverMessage(address, data);
    if (address & REQUEST.remappable) this.remap(requester, address, data);
    else if (allowsCompatibility) this.messages.deliverMessage(address, data);
    else this.faults.record(new Fault(FAULT.compatibilityBlocked), requester, 0n, "write");
  }

  private remap(requester: number, address: number, data: number): void {
    const index = indexOf(address, data);
    const malformed = address & REQUEST.hasSubhandle && data > LARGEST_SUBHANDLE;
    const found = malformed ? new Fault(FAULT.requestReserved) : this.findEntry(requester, index);
    if (found instanceof Fault) {
      this.faults.record(found, requester, BigInt.asUintN(64, BigInt(index) << FAULT_INDEX_SHIFT), "write");
    } else {
      this.send(found);
    }
  }

  /** Returns the lower half of the entry, which describes the interrupt. */
  private findEntry(requester: number, index: number): bigint | Fault {
    const { table } = this.state;
    if (index >= 2 << field(table, 3, 0)) return new Fault(FAULT.indexTooLarge);
    const entry = this.reader.entry(pageAddress(table), index);
    if (!entry) return new Fault(FAULT.interruptTableUnreachable);
    const { low, high } = entry;
    const silent = (low & ENTRY.faultProcessingDisable) !== 0n;
    if (!(low & ENTRY.present)) return new Fault(FAULT.interruptAbsent, silent);
    if (low & RESERVED.low || high & RESERVED.high || field(high, 19, 18) === VALIDATION.reserved) {
      return new Fault(FAULT.interruptReserved, silent);
    }
    return admits(high, requester) ? low : new Fault(FAULT.wrongRequester, silent);
  }

  private send(entry: bigint): void {
    const destination = field(entry, 47, 40) << MESSAGE_ADDRESS.destinationShift;
    const logical = entry & ENTRY.logical ? MESSAGE_ADDRESS.logical : 0;
    const trigger = entry & ENTRY.levelTriggered ? COMMAND.levelTriggered : 0;
    const mode = field(entry, 7, 5) << DELIVERY_MODE_SHIFT;
    const vector = field(entry, 23, 16);
    this.messages.deliverMessage(
      MESSAGE_WINDOW + destination + logical,
      COMMAND.assert | trigger | mode | vector,
    );
  }
}
