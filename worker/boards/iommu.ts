import type { IommuConfig } from "../config/iommu.ts";
import { IntelIommu, IOMMU_SIZE } from "../devices/iommu/intel-iommu.ts";
import type { IommuDescription } from "../firmware/description.ts";
import type { Pc } from "./pc.ts";

const IOMMU_ADDRESS = 0xfed9_0000;
/** The I/O APIC is no PCI function, so it gets an ID on a bus that doesn't exist: ff:00.0, as in QEMU. */
const IO_APIC_REQUESTER = 0xff00;

/** Maps the unit and puts it behind the I/O APIC. The PCI bus is for the caller to connect. */
export function addIommu(pc: Pc, config: IommuConfig): IntelIommu {
  const iommu = new IntelIommu(pc.map.dma, pc.interrupts.bus, config);
  pc.map.addDevice("IOMMU", IOMMU_SIZE, iommu).moveTo(IOMMU_ADDRESS);
  pc.interrupts.ioApic.messages = iommu.messagesOf(IO_APIC_REQUESTER);
  pc.add(iommu);
  return iommu;
}

export function describeIommu({ addressWidth, interruptRemapping }: IommuConfig): IommuDescription {
  return { address: IOMMU_ADDRESS, addressWidth, interruptRemapping, ioApicRequester: IO_APIC_REQUESTER };
}
