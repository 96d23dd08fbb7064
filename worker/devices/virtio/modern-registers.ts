/** The memory BAR of Virtio 1.0 and later (Virtio 1.2, section 4.1.4). */

import { type AccessSize, type MmioDevice, readLittleEndian } from "../../bus/registers.ts";
import type { Transport } from "./transport.ts";
import { NO_VECTOR, type Virtqueue } from "./virtqueue.ts";

/** Each structure has a page of the BAR to itself. */
export const STRUCTURE_SIZE = 0x1000;
export const STRUCTURE = { common: 0x0000, isr: 0x1000, device: 0x2000, notify: 0x3000 } as const;
export const MODERN_BAR_SIZE = 0x4000;
export const NOTIFY_MULTIPLIER = 4;

const COMMON = {
  deviceFeatureSelect: 0x00,
  deviceFeature: 0x04,
  driverFeatureSelect: 0x08,
  driverFeature: 0x0c,
  configVector: 0x10,
  queueCount: 0x12,
  status: 0x14,
  queueSelect: 0x16,
  queueSize: 0x18,
  queueVector: 0x1a,
  queueEnable: 0x1c,
  queueNotifyOffset: 0x1e,
} as const;

const QUEUE_ADDRESSES = new Map([
  [0x20, "descriptorsLow"],
  [0x24, "descriptorsHigh"],
  [0x28, "availableLow"],
  [0x2c, "availableHigh"],
  [0x30, "usedLow"],
  [0x34, "usedHigh"],
] as [number, `${"descriptors" | "available" | "used"}${"Low" | "High"}`][]);

export class ModernRegisters implements MmioDevice {
  constructor(private readonly transport: Transport) {}

  read(offset: number, size: AccessSize): number {
    if (offset < STRUCTURE.isr) return this.readCommon(offset);
    if (offset === STRUCTURE.isr) return this.transport.readIsr();
    if (offset < STRUCTURE.device) return 0;
    return readLittleEndian(this.transport.device.config, offset - STRUCTURE.device, size);
  }

  write(offset: number, value: number, size: AccessSize): void {
    if (offset >= STRUCTURE.notify) {
      this.transport.notify(Math.floor((offset - STRUCTURE.notify) / NOTIFY_MULTIPLIER));
    } else if (offset >= STRUCTURE.device) {
      this.transport.writeConfig(offset - STRUCTURE.device, value, size);
    } else if (offset < STRUCTURE.isr) {
      this.writeCommon(offset, value);
    }
  }

  private readCommon(offset: number): number {
    const { transport } = this;
    const { state, selectedQueue: queue } = transport;
    switch (offset) {
      case COMMON.deviceFeatureSelect:
        return state.deviceFeatureSelect;
      case COMMON.deviceFeature:
        return transport.offeredFeatures(state.deviceFeatureSelect);
      case COMMON.driverFeatureSelect:
        return state.driverFeatureSelect;
      case COMMON.driverFeature:
        return state.driverFeatures.at(state.driverFeatureSelect) ?? 0;
      case COMMON.configVector:
        return state.configVector;
      case COMMON.queueCount:
        return transport.queues.length;
      case COMMON.status:
        return state.status;
      case COMMON.queueSelect:
      case COMMON.queueNotifyOffset:
        return state.queueSelect;
      case COMMON.queueSize:
        return queue?.state.size ?? 0;
      case COMMON.queueVector:
        return queue?.state.vector ?? NO_VECTOR;
      case COMMON.queueEnable:
        return Number(queue?.state.enabled ?? false);
      default: {
        const field = QUEUE_ADDRESSES.get(offset);
        return field && queue ? queue.state[field] : 0;
      }
    }
  }

  private writeCommon(offset: number, value: number): void {
    const { transport } = this;
    const { state, selectedQueue: queue } = transport;
    switch (offset) {
      case COMMON.deviceFeatureSelect:
        state.deviceFeatureSelect = value;
        break;
      case COMMON.driverFeatureSelect:
        state.driverFeatureSelect = value;
        break;
      case COMMON.driverFeature:
        transport.acceptFeatures(state.driverFeatureSelect, value);
        break;
      case COMMON.configVector:
        state.configVector = transport.checkVector(value);
        break;
      case COMMON.status:
        transport.writeStatus(value & 0xff);
        break;
      case COMMON.queueSelect:
        state.queueSelect = value & 0xffff;
        break;
      case COMMON.queueVector:
        if (queue) queue.state.vector = transport.checkVector(value);
        break;
      default:
        if (queue && !queue.state.enabled) configureQueue(queue, offset, value);
    }
  }
}

function configureQueue(queue: Virtqueue, offset: number, value: number): void {
  const field = QUEUE_ADDRESSES.get(offset);
  if (field) queue.state[field] = value;
  else if (offset === COMMON.queueSize) queue.resize(value);
  else if (offset === COMMON.queueEnable) queue.state.enabled = value === 1;
}
