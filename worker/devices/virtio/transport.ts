/** What the legacy and the modern PCI interface share: status, features, queues and interrupts. */

import { Device, declareState, list, u8, u16, u32 } from "../../bus/device.ts";
import type { DmaSpace } from "../../bus/dma.ts";
import type { PciFunction } from "../../bus/pci/function.ts";
import type { MsiX } from "../../bus/pci/msi-x.ts";
import type { DriverLink, VirtioDevice } from "./device.ts";
import { NO_VECTOR, type QueueOwner, Virtqueue } from "./virtqueue.ts";

/** Virtio 1.2, section 2.1. */
export const STATUS = { acknowledge: 1, driver: 2, driverOk: 4, featuresOk: 8, needsReset: 0x40 } as const;
export const FEATURE = { indirectDescriptors: 28, eventIndex: 29, version1: 32, accessPlatform: 33 } as const;

const ISR = { queue: 1, config: 2 } as const;
const FEATURE_WORDS = 2;

const STATE = declareState("virtio-pci", 1, {
  status: u8(),
  isr: u8(),
  deviceFeatureSelect: u32(),
  driverFeatureSelect: u32(),
  driverFeatures: list(FEATURE_WORDS, u32()),
  configVector: u16(NO_VECTOR),
  queueSelect: u16(),
});

function includes(features: ArrayLike<number>, bit: number): boolean {
  return (features[bit >> 5] & (1 << bit)) !== 0;
}

export class Transport extends Device<typeof STATE> implements QueueOwner, DriverLink {
  readonly dma: DmaSpace;
  readonly queues: readonly Virtqueue[];
  private readonly offered = new Uint32Array(FEATURE_WORDS);
  private hasWarned = false;

  constructor(
    readonly device: VirtioDevice,
    readonly pci: PciFunction,
    readonly msiX: MsiX,
    transportFeatures: readonly number[],
    private readonly warn: (message: string) => void,
  ) {
    super(STATE);
    // Without the feature, drivers give physical addresses whether or not there is an IOMMU (section 6).
    this.dma = transportFeatures.includes(FEATURE.accessPlatform) ? pci.slot.dma : pci.slot.memory.dma;
    this.queues = Array.from({ length: device.queueCount }, () => new Virtqueue(this));
    for (const bit of [...device.features, ...transportFeatures]) this.offered[bit >> 5] |= 1 << bit;
    device.attach?.(this);
  }

  get operational(): boolean {
    return this.pci.busMaster && (this.state.status & STATUS.needsReset) === 0;
  }

  /** Whether a driver has finished setting the device up, so that the device may speak first. */
  get running(): boolean {
    return this.operational && (this.state.status & STATUS.driverOk) !== 0;
  }

  get usesEventIndex(): boolean {
    return this.hasFeature(FEATURE.eventIndex);
  }

  get selectedQueue(): Virtqueue | undefined {
    return this.queues.at(this.state.queueSelect);
  }

  override reset(): void {
    super.reset();
    for (const queue of this.queues) queue.reset();
    this.device.reset?.();
    this.pci.interrupt.set(false);
  }

  offeredFeatures(word: number): number {
    return this.offered.at(word) ?? 0;
  }

  acceptFeatures(word: number, bits: number): void {
    const settled = this.state.status & STATUS.featuresOk;
    if (word < FEATURE_WORDS && !settled) this.state.driverFeatures[word] = bits;
  }

  hasFeature(bit: number): boolean {
    return includes(this.state.driverFeatures, bit) && includes(this.offered, bit);
  }

  writeStatus(value: number): void {
    if (value === 0) return this.reset();
    const { state } = this;
    const refused = STATUS.needsReset | (this.featuresAreAcceptable ? 0 : STATUS.featuresOk);
    const starting = value & ~state.status & STATUS.driverOk;
    state.status = (value & ~refused) | (state.status & STATUS.needsReset);
    if (starting) for (const queue of this.queues) this.device.notify(queue, this);
  }

  /** A write to the device-specific configuration. */
  writeConfig(offset: number, value: number, size: number): void {
    for (let index = 0; index < size; index++) {
      this.device.writeConfig?.(offset + index, (value >>> (8 * index)) & 0xff);
    }
  }

  /** What a vector register holds after `vector` is written to it. */
  checkVector(vector: number): number {
    return vector < this.msiX.vectorCount ? vector : NO_VECTOR;
  }

  /** Reading acknowledges the interrupt. */
  readIsr(): number {
    const { isr } = this.state;
    this.state.isr = 0;
    this.pci.interrupt.set(false);
    return isr;
  }

  notify(queueIndex: number): void {
    const queue = this.queues.at(queueIndex);
    if (queue) this.device.notify(queue, this);
  }

  signalUsed(vector: number): void {
    this.signal(ISR.queue, vector);
  }

  fail(reason: string): void {
    // Once only, or a guest could flood the host's log.
    if (!this.hasWarned) this.warn(`${this.device.name}: the guest's driver is at fault: ${reason}`);
    this.hasWarned = true;
    this.state.status |= STATUS.needsReset;
    if (this.state.status & STATUS.driverOk) this.signal(ISR.config, this.state.configVector);
  }

  /** A driver may take nothing that isn't offered, and may not decline to use the IOMMU. */
  private get featuresAreAcceptable(): boolean {
    const { driverFeatures } = this.state;
    if (driverFeatures.some((bits, word) => (bits & ~this.offered[word]) !== 0)) return false;
    return (
      includes(driverFeatures, FEATURE.accessPlatform) || !includes(this.offered, FEATURE.accessPlatform)
    );
  }

  private signal(cause: number, vector: number): void {
    this.state.isr |= cause;
    if (this.msiX.enabled) this.msiX.notify(vector);
    else this.pci.interrupt.set(true);
  }
}
