import { Device, declareState, flag, u8, u32 } from "../../bus/device.ts";
import { type AccessSize, extractLanes, type PortDevice } from "../../bus/registers.ts";

export const CPU_HOTPLUG_SIZE = 32;

const REGISTER = { selector: 0, status: 4, command: 5, data: 8 } as const;
const COMMAND = { nextWithEvent: 0, apicId: 3 } as const;
const STATUS_PRESENT = 0x1;

const STATE = declareState("cpu-hotplug", 1, { showsBitmap: flag(true), selector: u32(), command: u8() });

/**
 * QEMU's CPU hotplug registers (docs/specs/acpi_cpu_hotplug.rst), by which OVMF counts CPUs. All are present
 * from the start, with APIC IDs from 0 up, so there is never an event.
 */
export class CpuHotplug extends Device<typeof STATE> implements PortDevice {
  constructor(private readonly cpuCount: number) {
    super(STATE);
  }

  read(offset: number, size: AccessSize): number {
    return extractLanes(this.readRegister(offset & ~3), offset, size);
  }

  write(offset: number, value: number): void {
    const { state } = this;
    if (state.showsBitmap) state.showsBitmap = offset !== REGISTER.selector || value !== 0;
    else if (offset === REGISTER.selector) state.selector = value;
    else if (offset === REGISTER.command && state.selector < this.cpuCount) state.command = value & 0xff;
  }

  private readRegister(register: number): number {
    const { showsBitmap, selector, command } = this.state;
    if (showsBitmap) return register === 0 ? 2 ** this.cpuCount - 1 : 0;
    if (selector >= this.cpuCount) return 0;
    if (register === REGISTER.status) return STATUS_PRESENT;
    const givesSelector = command === COMMAND.nextWithEvent || command === COMMAND.apicId;
    return register === REGISTER.data && givesSelector ? selector : 0;
  }
}
