/** The I/O BAR that drivers from before Virtio 1.0 use (Virtio 1.2, section 4.1.4.10). */

import { COMMAND, CONFIG } from "../../bus/pci/config-space.ts";
import { type AccessSize, type PortDevice, readLittleEndian } from "../../bus/registers.ts";
import { STATUS, type Transport } from "./transport.ts";
import { NO_VECTOR } from "./virtqueue.ts";

const REGISTER = {
  deviceFeatures: 0,
  driverFeatures: 4,
  queuePage: 8,
  queueSize: 12,
  queueSelect: 14,
  queueNotify: 16,
  status: 18,
  isr: 19,
  configVector: 20,
  queueVector: 22,
  end: 24,
} as const;

export class LegacyRegisters implements PortDevice {
  readonly size: number;

  constructor(private readonly transport: Transport) {
    this.size = 2 ** Math.ceil(Math.log2(REGISTER.end + transport.device.config.length));
  }

  read(offset: number, size: AccessSize): number {
    const { transport, configStart } = this;
    if (offset >= configStart) return readLittleEndian(transport.device.config, offset - configStart, size);
    const { state, selectedQueue: queue } = transport;
    switch (offset) {
      case REGISTER.deviceFeatures:
        return transport.offeredFeatures(0);
      case REGISTER.driverFeatures:
        return state.driverFeatures[0];
      case REGISTER.queuePage:
        return queue?.page ?? 0;
      case REGISTER.queueSize:
        return queue?.state.size ?? 0;
      case REGISTER.queueSelect:
        return state.queueSelect;
      case REGISTER.status:
        return state.status;
      case REGISTER.isr:
        return transport.readIsr();
      case REGISTER.configVector:
        return state.configVector;
      case REGISTER.queueVector:
        return queue?.state.vector ?? NO_VECTOR;
      default:
        return 0;
    }
  }

  write(offset: number, value: number, size: AccessSize): void {
    const { transport, configStart } = this;
    if (offset >= configStart) return transport.writeConfig(offset - configStart, value, size);
    const { state, selectedQueue: queue } = transport;
    switch (offset) {
      case REGISTER.driverFeatures:
        transport.acceptFeatures(0, (value & transport.offeredFeatures(0)) >>> 0);
        break;
      case REGISTER.queuePage:
        if (value === 0) queue?.reset();
        else queue?.placeAtPage(value);
        break;
      case REGISTER.queueSelect:
        state.queueSelect = value & 0xffff;
        break;
      case REGISTER.queueNotify:
        transport.notify(value & 0xffff);
        break;
      case REGISTER.status:
        this.writeStatus(value & 0xff);
        break;
      case REGISTER.configVector:
        state.configVector = transport.checkVector(value);
        break;
      case REGISTER.queueVector:
        if (queue) queue.state.vector = transport.checkVector(value);
        break;
    }
  }

  /** The two vector registers exist only while MSI-X is enabled. */
  private get configStart(): number {
    return this.transport.msiX.enabled ? REGISTER.end : REGISTER.configVector;
  }

  /** Early drivers never enable bus mastering, and count on the device to. */
  private writeStatus(status: number): void {
    const { pci } = this.transport;
    if (status & STATUS.driver) {
      pci.setConfig(CONFIG.command, 2, pci.readConfig(CONFIG.command, 2) | COMMAND.busMaster);
    }
    this.transport.writeStatus(status);
  }
}
