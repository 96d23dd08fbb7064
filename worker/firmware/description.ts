/** What a board says about itself, from which everything that firmware is told gets generated. */

import type { GeometryConfig } from "../config/geometry.ts";
import type { SmbiosConfig } from "../config/firmware-data.ts";

export interface AddressRange {
  readonly start: number;
  readonly size: number;
}

export interface NamedBytes {
  /** What to call the file in a message. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** What a firmware image looks like. U-Boot and coreboot are `other`. */
export type FirmwareKind = "uefi" | "bios" | "other";

export interface KernelModule {
  readonly bytes: Uint8Array;
  readonly commandLine: string;
}

export interface KernelFiles {
  readonly image: NamedBytes;
  /** The image as the user named it, which a Multiboot kernel is told. */
  readonly path?: string;
  readonly initrd?: NamedBytes;
  /** What a Multiboot kernel gets, `initrd` included. */
  readonly modules?: readonly KernelModule[];
  readonly commandLine: string;
}

/** What the user has SMBIOS say, with the files read. */
export interface SmbiosStrings extends Omit<SmbiosConfig, "oemStrings"> {
  readonly oemStrings: readonly Uint8Array[];
}

export interface FloppyDescription extends GeometryConfig {
  readonly cmosType: number;
}

export interface BootDevice {
  readonly bootIndex: number;
  /** An Open Firmware path, as `boot-order.ts` makes them. */
  readonly path: string;
}

/** How the INTx pins of bus 0 reach the interrupt controllers. */
export interface PciRouting {
  /** The function whose configuration space holds the PIRQ route registers. */
  readonly router: { readonly slot: number; readonly function: number };
  /** The offset of each PIRQ's route register, from PIRQA up. */
  readonly routeRegisters: readonly number[];
  /** PIRQA's own I/O APIC pin, on a chipset that gives each PIRQ one. */
  readonly firstGsi?: number;
  /** INTA and PIRQA are both 0. */
  pirq(slot: number, pin: number): number;
}

/** The addresses that firmware picks as it boots, as they stand now. */
export interface ChipsetSettings {
  /** The first port of the power-management block. */
  readonly pmBase: number;
  /** The general-purpose event registers: status, then enable. */
  readonly gpe0: AddressRange;
  /** Absent while disabled. */
  readonly ecam?: AddressRange;
  /** The memory BARs assigned so far. Only those above 4 GiB matter. */
  readonly pciBars: readonly AddressRange[];
}

export interface IommuDescription {
  /** Of its registers. */
  readonly address: number;
  readonly addressWidth: number;
  readonly interruptRemapping: boolean;
  /** The bus, device and function numbers that the I/O APIC's interrupts carry. */
  readonly ioApicRequester: number;
}

/** Whether suspend to RAM and to disk are offered, and the SLP_TYP of the latter. */
export interface SleepStates {
  readonly s3: boolean;
  readonly s4: boolean;
  readonly s4Type: number;
}

export interface BoardDescription {
  /** The product name in SMBIOS. */
  readonly name: string;
  /** Bytes of RAM from address 0, and from 4 GiB. */
  readonly lowRam: number;
  readonly highRam: number;
  /** APIC ids count up from 0. */
  readonly cpuCount: number;
  /** As `01234567-89ab-cdef-0123-456789abcdef`. */
  readonly uuid?: string;
  readonly smbios?: SmbiosStrings;
  /** If not, a BIOS uses the serial port as its console. */
  readonly hasDisplay: boolean;
  /** True when absent. */
  readonly hasAcpi?: boolean;
  /** The chipset's own ports that an OS might otherwise give to a PCI device. */
  readonly reservedPorts?: readonly AddressRange[];
  readonly pciExpress: boolean;
  readonly pciRouting: PciRouting;
  /** The values that, written to port 0xB2, set and clear SCI_EN. */
  readonly acpiCommands: { readonly enable: number; readonly disable: number };
  readonly sleepStates: SleepStates;
  readonly hasGenerationId?: boolean;
  /** `blockId` is the low half of the capabilities register. */
  readonly hpet?: { readonly address: number; readonly blockId: number };
  readonly iommu?: IommuDescription;
  readonly serialPorts: readonly { readonly port: number; readonly irq: number }[];
  readonly bootDevices: readonly BootDevice[];
  /** By unit. Absent if there is no floppy controller. */
  readonly floppies?: readonly (FloppyDescription | undefined)[];
  /** What a BIOS is to report of some disks, by their boot paths. */
  readonly biosGeometries?: ReadonlyMap<string, GeometryConfig>;
  readonly boot?: {
    readonly menu?: boolean;
    readonly menuMilliseconds?: number;
    readonly rebootMilliseconds?: number;
    readonly strict?: boolean;
  };
  /** Called when the firmware first asks for ACPI tables after a reset, and once beforehand to size them. */
  settings(): ChipsetSettings;
}
