/** The two ways in which a CPU reaches PCI configuration space. */

import { Device, declareState, u32 } from "../../bus/device.ts";
import type { PciBus } from "../../bus/pci/bus.ts";
import { type AccessSize, allOnes, type MmioDevice, type PortDevice } from "../../bus/registers.ts";

const DATA_PORT = 4;
const ADDRESS_ENABLE = 0x8000_0000;
const ADDRESS_WRITABLE = 0x80ff_fffc;

const STATE = declareState("pci-config-ports", 1, { address: u32() });

/** CONFIG_ADDRESS and CONFIG_DATA (PCI Local Bus 3.0, section 3.2.2.3.2). */
export class PciConfigPorts extends Device<typeof STATE> implements PortDevice {
  constructor(private readonly bus: PciBus) {
    super(STATE);
  }

  read(offset: number, size: AccessSize): number {
    const { address } = this.state;
    if (offset === 0 && size === 4) return address;
    if (offset < DATA_PORT || (address & ADDRESS_ENABLE) === 0) return allOnes(size);
    return this.bus.readConfig((address >> 8) & 0xffff, (address & 0xff) + offset - DATA_PORT, size);
  }

  write(offset: number, value: number, size: AccessSize): void {
    const { address } = this.state;
    if (offset === 0 && size === 4) {
      this.state.address = (value & ADDRESS_WRITABLE) >>> 0;
    } else if (offset >= DATA_PORT && address & ADDRESS_ENABLE) {
      this.bus.writeConfig((address >> 8) & 0xffff, (address & 0xff) + offset - DATA_PORT, value, size);
    }
  }
}

/** PCI Express's memory-mapped mechanism: a page for each function. */
export function enhancedConfigAccess(bus: PciBus): MmioDevice {
  return {
    read: (offset, size) => bus.readConfig(offset >> 12, offset & 0xfff, size),
    write: (offset, value, size) => bus.writeConfig(offset >> 12, offset & 0xfff, value, size),
  };
}
