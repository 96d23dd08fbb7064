import { ByteWriter } from "../byte-writer.ts";
import type { IommuDescription } from "../description.ts";
import { Table } from "./table.ts";

const INTR_REMAP = 1;
const HARDWARE_UNIT = { type: 0, headerSize: 16, includePciAll: 1 } as const;
const IO_APIC_SCOPE = { type: 3, size: 8 } as const;
/** As the MADT has it. */
const IO_APIC_ID = 0;

/** VT-d, section 8.3.1. */
function ioApicScope(requester: number): Uint8Array {
  const [bus, device, functionNumber] = [requester >> 8, (requester >> 3) & 0x1f, requester & 7];
  const header = new ByteWriter().u8(IO_APIC_SCOPE.type).u8(IO_APIC_SCOPE.size).zeros(2);
  return header.bytes([IO_APIC_ID, bus, device, functionNumber]).finish();
}

/** The DMA remapping table (VT-d, chapter 8): one unit, for every PCI function and the I/O APIC. */
export function dmar(iommu: IommuDescription): Table {
  const scope = ioApicScope(iommu.ioApicRequester);
  return new Table("DMAR", 1)
    .u8(iommu.addressWidth - 1)
    .u8(iommu.interruptRemapping ? INTR_REMAP : 0)
    .zeros(10)
    .u16(HARDWARE_UNIT.type)
    .u16(HARDWARE_UNIT.headerSize + scope.length)
    .u8(HARDWARE_UNIT.includePciAll)
    .u8(0) // the registers take one page
    .u16(0) // PCI segment
    .u64(iommu.address)
    .bytes(scope);
}
