/** The tables that hold plain data. Section numbers are those of ACPI 6.5. */

import { MIB } from "../../bus/layout.ts";
import { ByteWriter } from "../byte-writer.ts";
import type { AddressRange, BoardDescription, ChipsetSettings } from "../description.ts";
import { PCI_IRQS } from "./pci-routing.ts";
import { IO_APIC_ADDRESS } from "./pci-windows.ts";
import { Table } from "./table.ts";

const SCI_IRQ = 9;
const SMI_COMMAND_PORT = 0xb2;
const RESET_REGISTER = { start: 0xcf9, size: 1 };
const RESET_VALUE = 0x0f;
const CMOS_CENTURY = 0x32;
const LOCAL_APIC_ADDRESS = 0xfee0_0000;

const SYSTEM_MEMORY = 0;
const SYSTEM_IO = 1;
const NO_BLOCK = { start: 0, size: 0 };

const BOOT_ARCHITECTURE_8042 = 1 << 1;
/** A latency above 1000 µs says that neither C2 nor C3 exists. */
const UNSUPPORTED_LATENCY = 0xfff;

const FADT_FLAG = {
  WBINVD: 1 << 0,
  PROC_C1: 1 << 2,
  SLP_BUTTON: 1 << 5,
  RTC_S4: 1 << 7,
  RESET_REG_SUP: 1 << 10,
  USE_PLATFORM_CLOCK: 1 << 15,
} as const;

const MADT_ENTRY = { localApic: 0, ioApic: 1, sourceOverride: 2, localApicNmi: 4 } as const;
const PCAT_COMPATIBLE = 1;
const PROCESSOR_ENABLED = 1;
const ALL_PROCESSORS = 0xff;
const CONFORMS_TO_BUS = 0;
const LEVEL_ACTIVE_HIGH = 0b1101;

/** Section 5.2.3.2. */
function genericAddress(space: number, { start, size }: AddressRange): Uint8Array {
  const bitWidth = 8 * size;
  return new ByteWriter().u8(space).u8(bitWidth).zeros(2).u64(start).finish();
}

function portBlock(block: AddressRange): Uint8Array {
  return genericAddress(block === NO_BLOCK ? SYSTEM_MEMORY : SYSTEM_IO, block);
}

/** Section 5.2.10. It has no standard header and no checksum. */
export function facs(): Uint8Array {
  const size = 64;
  return new ByteWriter().text("FACS").u32(size).alignTo(size).finish();
}

/** Section 5.2.9, at revision 3. */
export function fadt(
  board: BoardDescription,
  { pmBase, gpe0 }: ChipsetSettings,
  offsets: { facs: number; dsdt: number },
): Table {
  const event = { start: pmBase, size: 4 };
  const control = { start: pmBase + 4, size: 2 };
  const timer = { start: pmBase + 8, size: 4 };
  // PM1a and PM1b events, PM1a, PM1b and PM2 control, the timer, GPE0 and GPE1.
  const blocks = [event, NO_BLOCK, control, NO_BLOCK, NO_BLOCK, timer, gpe0, NO_BLOCK];
  const table = new Table("FACP", 3)
    .pointer(offsets.facs, 4)
    .pointer(offsets.dsdt, 4)
    .u8(1) // INT_MODEL of ACPI 1.0: multiple APIC
    .u8(0) // preferred profile
    .u16(SCI_IRQ)
    .u32(SMI_COMMAND_PORT)
    .u8(board.acpiCommands.enable)
    .u8(board.acpiCommands.disable)
    .zeros(2); // S4BIOS_REQ, PSTATE_CNT
  for (const block of blocks) {
    table.u32(block.start);
  }
  return table
    .bytes([event.size, control.size, 0, timer.size, gpe0.size, 0])
    .zeros(2) // GPE1_BASE, CST_CNT
    .u16(UNSUPPORTED_LATENCY)
    .u16(UNSUPPORTED_LATENCY)
    .zeros(8) // cache flushing, duty cycle, day and month alarms
    .u8(CMOS_CENTURY)
    .u16(BOOT_ARCHITECTURE_8042)
    .u8(0)
    .u32(Object.values(FADT_FLAG).reduce((flags, flag) => flags | flag, 0))
    .bytes(portBlock(RESET_REGISTER))
    .u8(RESET_VALUE)
    .zeros(3)
    .u64(0) // X_FIRMWARE_CTRL must be zero when FIRMWARE_CTRL is not
    .pointer(offsets.dsdt, 8)
    .bytes(blocks.flatMap((block) => [...portBlock(block)]));
}

/** Section 5.2.12. */
export function madt(board: BoardDescription): Table {
  const table = new Table("APIC", 1).u32(LOCAL_APIC_ADDRESS).u32(PCAT_COMPATIBLE);
  const add = (type: number, body: ByteWriter): void => {
    table.bytes([type, 2 + body.length]).bytes(body.finish());
  };
  const override = (irq: number, gsi: number, flags: number): void => {
    add(MADT_ENTRY.sourceOverride, new ByteWriter().u8(0).u8(irq).u32(gsi).u16(flags));
  };
  for (let id = 0; id < board.cpuCount; id++) {
    add(MADT_ENTRY.localApic, new ByteWriter().u8(id).u8(id).u32(PROCESSOR_ENABLED));
  }
  add(MADT_ENTRY.ioApic, new ByteWriter().zeros(2).u32(IO_APIC_ADDRESS).u32(0));
  override(0, 2, CONFORMS_TO_BUS);
  for (const irq of [SCI_IRQ, ...PCI_IRQS]) {
    override(irq, irq, LEVEL_ACTIVE_HIGH);
  }
  add(MADT_ENTRY.localApicNmi, new ByteWriter().u8(ALL_PROCESSORS).u16(CONFORMS_TO_BUS).u8(1));
  return table;
}

/** PCI Firmware 3.0, section 4.1.2. */
export function mcfg(ecam: AddressRange): Table {
  const segment = 0;
  const lastBus = ecam.size / MIB - 1;
  return new Table("MCFG", 1).zeros(8).u64(ecam.start).u16(segment).bytes([0, lastBus]).zeros(4);
}

/** IA-PC HPET 1.0a, section 3.2.4. */
export function hpet({ address, blockId }: { address: number; blockId: number }): Table {
  return new Table("HPET", 1)
    .u32(blockId)
    .bytes(genericAddress(SYSTEM_MEMORY, { start: address, size: 0 }))
    .zeros(4); // number, minimum tick, page protection
}

/** Microsoft's Windows ACPI Emulated Devices Table: one read of the PM timer is enough. */
export function waet(): Table {
  const pmTimerGood = 1 << 1;
  return new Table("WAET", 1).u32(pmTimerGood);
}
