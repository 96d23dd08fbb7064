import { Device, declareState, flag, group, list, type StateDeclaration, u32 } from "../device.ts";
import { type AccessSize, extractLanes, type MmioDevice, mergeLanes } from "../registers.ts";
import type { PciFunction } from "./function.ts";

const CAPABILITY_ID = 0x11;
const REGISTER = { control: 2, table: 4, pendingBits: 8 } as const;
const BODY_SIZE = 10;
const CONTROL_ENABLE = 0x8000;
const CONTROL_FUNCTION_MASK = 0x4000;
const VECTOR_MASKED = 0x1;
const BAR_SIZE = 0x1000;
const PENDING_BITS_OFFSET = 0x800;
const ENTRY_SIZE = 16;
const ENTRY_FIELDS = ["addressLow", "addressHigh", "data", "control"] as const;

type Vector = Record<(typeof ENTRY_FIELDS)[number], number> & { pending: boolean };
type Declaration = StateDeclaration<{ vectors: Vector[] }>;

function declareVectors(count: number): Declaration {
  const vector = { addressLow: u32(), addressHigh: u32(), data: u32(), control: u32(VECTOR_MASKED) };
  return declareState("msi-x", 1, { vectors: list(count, group({ ...vector, pending: flag() })) });
}

/**
 * An MSI-X capability of up to 128 vectors, with a 4 KiB BAR to itself (PCI Local Bus 3.0, section 6.8.2).
 * Its owner resets it on a system reset.
 */
export class MsiX extends Device<Declaration> implements MmioDevice {
  private readonly control: number;

  constructor(
    private readonly pci: PciFunction,
    readonly vectorCount: number,
    barIndex: number,
  ) {
    super(declareVectors(vectorCount));
    const offset = pci.addCapability(CAPABILITY_ID, new Uint8Array(BODY_SIZE));
    this.control = offset + REGISTER.control;
    pci.defineRegister(this.control, 2, vectorCount - 1, CONTROL_ENABLE | CONTROL_FUNCTION_MASK);
    pci.defineRegister(offset + REGISTER.table, 4, barIndex);
    pci.defineRegister(offset + REGISTER.pendingBits, 4, PENDING_BITS_OFFSET | barIndex);
    pci.addMmioBar(barIndex, BAR_SIZE, this);
    pci.watch(this.control, 2, () => this.sendPending());
  }

  /** While this holds, the device must not use INTx. */
  get enabled(): boolean {
    return (this.pci.readConfig(this.control, 2) & CONTROL_ENABLE) !== 0;
  }

  /** Sends the vector's message, now or when it is unmasked. A vector out of range is ignored. */
  notify(vector: number): void {
    if (vector >= this.vectorCount || !this.enabled) return;
    this.state.vectors[vector].pending = true;
    this.sendPending();
  }

  read(offset: number, size: AccessSize): number {
    if (offset >= PENDING_BITS_OFFSET) {
      const first = (offset - PENDING_BITS_OFFSET) * 8;
      const covered = this.state.vectors.slice(first, first + 8 * size);
      return covered.reduce((bits, vector, index) => bits | (Number(vector.pending) << index), 0) >>> 0;
    }
    const vector = this.state.vectors.at(Math.floor(offset / ENTRY_SIZE));
    return vector ? extractLanes(vector[ENTRY_FIELDS[(offset >> 2) & 3]], offset, size) : 0;
  }

  write(offset: number, value: number, size: AccessSize): void {
    const vector = this.state.vectors.at(Math.floor(offset / ENTRY_SIZE));
    if (!vector) return;
    const field = ENTRY_FIELDS[(offset >> 2) & 3];
    vector[field] = mergeLanes(vector[field], offset, value, size);
    this.sendPending();
  }

  private sendPending(): void {
    const control = this.pci.readConfig(this.control, 2);
    if ((control & (CONTROL_ENABLE | CONTROL_FUNCTION_MASK)) !== CONTROL_ENABLE) return;
    for (const vector of this.state.vectors) {
      if (!vector.pending || vector.control & VECTOR_MASKED) continue;
      vector.pending = false;
      if (!this.pci.busMaster) continue;
      this.pci.slot.messages.deliverMessage(vector.addressHigh * 2 ** 32 + vector.addressLow, vector.data);
    }
  }
}
