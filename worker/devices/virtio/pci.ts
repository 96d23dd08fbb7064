/** Virtio over PCI (Virtio 1.2, section 4.1). */

import { PciFunction, type PciIdentity, type PciSlot } from "../../bus/pci/function.ts";
import { MsiX } from "../../bus/pci/msi-x.ts";
import { type AccessSize, allOnes, type MmioDevice } from "../../bus/registers.ts";
import { UserError } from "../../bus/user-error.ts";
import type { VirtioDevice } from "./device.ts";
import { LegacyRegisters } from "./legacy-registers.ts";
import {
  MODERN_BAR_SIZE,
  ModernRegisters,
  NOTIFY_MULTIPLIER,
  STRUCTURE,
  STRUCTURE_SIZE,
} from "./modern-registers.ts";
import { FEATURE, Transport } from "./transport.ts";

export interface VirtioPciOptions {
  /** Which interfaces the function has. With both, as by default, it is a transitional device. */
  readonly legacy?: boolean;
  readonly modern?: boolean;
  /** Sends DMA through the IOMMU. Legacy drivers can't be told of that, so it turns `legacy` off by default. */
  readonly iommuPlatform?: boolean;
  readonly warn: (message: string) => void;
}

const VENDOR_ID = 0x1af4;
const FIRST_MODERN_ID = 0x1040;
const BAR = { legacy: 0, msiX: 1, modern: 4 } as const;

const VENDOR_CAPABILITY = 0x09;
const CAPABILITY_TYPE = { common: 1, notify: 2, isr: 3, device: 4, window: 5 } as const;
const CAPABILITY = { length: 2, type: 3, bar: 4, offset: 8, size: 12, extra: 16 } as const;

/** A function whose modern BAR can also be reached through configuration space (section 4.1.4.9). */
class VirtioFunction extends PciFunction {
  private window: { readonly capability: number; readonly registers: MmioDevice } | undefined;

  addModernBar(registers: MmioDevice): void {
    this.addMmioBar(BAR.modern, MODERN_BAR_SIZE, registers, { prefetchable: true, wide: true });
    for (const name of ["common", "isr", "device", "notify"] as const) {
      const extra = name === "notify" ? NOTIFY_MULTIPLIER : undefined;
      const capability = this.addVirtioCapability(CAPABILITY_TYPE[name], extra);
      this.defineRegister(capability + CAPABILITY.bar, 1, BAR.modern);
      this.defineRegister(capability + CAPABILITY.offset, 4, STRUCTURE[name]);
      this.defineRegister(capability + CAPABILITY.size, 4, STRUCTURE_SIZE);
    }
    const capability = this.addVirtioCapability(CAPABILITY_TYPE.window, 0);
    this.defineRegister(capability + CAPABILITY.bar, 1, 0, 0xff);
    for (const field of [CAPABILITY.offset, CAPABILITY.size, CAPABILITY.extra]) {
      this.defineRegister(capability + field, 4, 0, 0xffff_ffff);
    }
    this.window = { capability, registers };
  }

  override readConfig(offset: number, size: AccessSize): number {
    const target = this.windowTarget(offset);
    if (target) this.setConfig(offset, target.size, target.registers.read(target.offset, target.size));
    return super.readConfig(offset, size);
  }

  override writeConfig(offset: number, value: number, size: AccessSize): void {
    super.writeConfig(offset, value, size);
    const target = this.windowTarget(offset);
    target?.registers.write(target.offset, (value & allOnes(target.size)) >>> 0, target.size);
  }

  private addVirtioCapability(type: number, extra: number | undefined): number {
    const length = CAPABILITY.extra + (extra === undefined ? 0 : 4);
    const capability = this.addCapability(VENDOR_CAPABILITY, new Uint8Array(length - CAPABILITY.length));
    this.defineRegister(capability + CAPABILITY.length, 1, length);
    this.defineRegister(capability + CAPABILITY.type, 1, type);
    if (extra !== undefined) this.defineRegister(capability + CAPABILITY.extra, 4, extra);
    return capability;
  }

  /** Where an access to `configOffset` leads, if that is the window's data and the window is well aimed. */
  private windowTarget(
    configOffset: number,
  ): { registers: MmioDevice; offset: number; size: AccessSize } | undefined {
    if (!this.window || configOffset !== this.window.capability + CAPABILITY.extra) return undefined;
    const { capability, registers } = this.window;
    const offset = super.readConfig(capability + CAPABILITY.offset, 4);
    const size = super.readConfig(capability + CAPABILITY.size, 4);
    const inside =
      super.readConfig(capability + CAPABILITY.bar, 1) === BAR.modern && offset < MODERN_BAR_SIZE;
    return inside && (size === 1 || size === 2 || size === 4) ? { registers, offset, size } : undefined;
  }
}

function identityOf({ name, type, pci }: VirtioDevice, legacy: boolean): PciIdentity {
  const common = { name, vendorId: VENDOR_ID, classCode: pci.classCode, interruptPin: 1 } as const;
  return legacy && pci.transitionalId !== undefined
    ? { ...common, deviceId: pci.transitionalId, revision: 0, subsystemId: type }
    : { ...common, deviceId: FIRST_MODERN_ID + type, revision: 1 };
}

/** Puts a virtio device in a PCI slot. */
export class VirtioPci {
  readonly pci: PciFunction;
  readonly transport: Transport;

  constructor(slot: PciSlot, device: VirtioDevice, options: VirtioPciOptions) {
    const legacy = (options.legacy ?? !options.iommuPlatform) && device.pci.transitionalId !== undefined;
    const modern = options.modern ?? true;
    if (!legacy && !modern) throw new UserError(`${device.name} needs its legacy or its modern interface`);
    if (legacy && options.iommuPlatform) {
      throw new UserError(`${device.name} can't have both iommu_platform and its legacy interface`);
    }
    const pci = new VirtioFunction(slot, identityOf(device, legacy));
    // A vector for each queue, and one for changes of configuration.
    const msiX = new MsiX(pci, device.queueCount + 1, BAR.msiX);
    const features: number[] = [FEATURE.indirectDescriptors, FEATURE.eventIndex];
    if (modern) features.push(FEATURE.version1);
    if (options.iommuPlatform) features.push(FEATURE.accessPlatform);
    this.pci = pci;
    this.transport = new Transport(device, pci, msiX, features, options.warn);
    if (legacy) {
      const registers = new LegacyRegisters(this.transport);
      pci.addIoBar(BAR.legacy, registers.size, registers);
    }
    if (modern) pci.addModernBar(new ModernRegisters(this.transport));
  }

  /** A system reset. The bus resets `pci`. */
  reset(): void {
    this.transport.msiX.reset();
    this.transport.reset();
  }
}
