/** The read-only registers that say what the unit can do. They match those of QEMU's `intel-iommu`. */

import { FAULT_RECORD } from "./fault-log.ts";
import { IOTLB_REGISTERS } from "./invalidation-registers.ts";
import { type IommuOptions, type RegisterList, wideRegister } from "./registers.ts";
import { MAXIMUM_ADDRESS_MASK } from "./translation-cache.ts";

const REGISTER = { version: 0x00, capabilities: 0x08, extendedCapabilities: 0x10 } as const;
const VERSION_1_0 = 0x10;
/** Other registers' offsets are given in units of this. */
const OFFSET_UNIT = 16;

function at(lowestBit: number, value: number | boolean): bigint {
  return BigInt(value) << BigInt(lowestBit);
}

function capabilities({ cachingMode, addressWidth }: IommuOptions): bigint {
  return (
    at(0, 6) | // ND: 16-bit domain IDs
    at(7, cachingMode) | // CM
    at(9, true) | // SAGAW: three levels
    at(10, addressWidth === 48) | // SAGAW: four levels
    at(16, addressWidth - 1) | // MGAW
    at(24, FAULT_RECORD / OFFSET_UNIT) | // FRO
    at(34, 0b11) | // SLLPS: pages of 2 MiB and 1 GiB
    at(39, true) | // PSI: page-selective invalidation
    at(48, MAXIMUM_ADDRESS_MASK) | // MAMV
    at(54, 0b11) // DWD, DRD: draining, which takes no time, since no request is ever under way
  );
}

function extendedCapabilities({ interruptRemapping, passThrough }: IommuOptions): bigint {
  return (
    at(1, true) | // QI: queued invalidation
    at(3, interruptRemapping) | // IR
    at(6, passThrough) | // PT
    at(8, IOTLB_REGISTERS / OFFSET_UNIT) | // IRO
    at(20, interruptRemapping ? 15 : 0) // MHMV: any number of interrupts can be invalidated at once
  );
}

export function capabilityRegisters(options: IommuOptions): RegisterList {
  return [
    [REGISTER.version, { read: () => VERSION_1_0 }],
    ...wideRegister(REGISTER.capabilities, () => capabilities(options)),
    ...wideRegister(REGISTER.extendedCapabilities, () => extendedCapabilities(options)),
  ];
}
