import type { DmaSpace } from "../../../bus/dma.ts";
import { PciBus } from "../../../bus/pci/bus.ts";
import type { AddressSpace } from "../../../bus/processor.ts";
import { createTestBus } from "../../../bus/testing/test-bus.ts";
import { type IommuConfig, iommuSchema } from "../../../config/iommu.ts";
import { IntelIommu, IOMMU_SIZE } from "../intel-iommu.ts";

const BASE = 0xfed9_0000;
export const REGISTER = {
  CAP: 0x08,
  ECAP: 0x10,
  GCMD: 0x18,
  GSTS: 0x1c,
  RTADDR: 0x20,
  CCMD: 0x28,
  FSTS: 0x34,
  FECTL: 0x38,
  FEDATA: 0x3c,
  FEADDR: 0x40,
  IQH: 0x80,
  IQT: 0x88,
  IQA: 0x90,
  ICS: 0x9c,
  IECTL: 0xa0,
  IEDATA: 0xa4,
  IEADDR: 0xa8,
  IRTA: 0xb8,
  IVA: 0xf0,
  IOTLB: 0xf8,
  FRCD: 0x220,
  FRCD_HIGH: 0x228,
};
export const GLOBAL = {
  TE: 2 ** 31,
  SRTP: 1 << 30,
  QIE: 1 << 26,
  IRE: 1 << 25,
  SIRTP: 1 << 24,
  CFI: 1 << 23,
};
export const [READ, WRITE, LARGE] = [1, 2, 0x80];
export const [ROOT, CONTEXTS, QUEUE, INTERRUPTS, PAGE_TABLES] = [0, 1, 2, 3, 4].map(
  (page) => 0x80_0000 + page * 0x1000,
);
export const DEVICE = 2 << 3;

type Name = keyof typeof REGISTER;

/** What a guest's driver does, through the physical address space alone. */
export function driverOn(physical: AddressSpace) {
  const peek = (address: number) =>
    BigInt(physical.read(address, 4)) | (BigInt(physical.read(address + 4, 4)) << 32n);
  const get = (name: Name) => physical.read(BASE + REGISTER[name], 4);
  const set = (name: Name, value: number) => physical.write(BASE + REGISTER[name], 4, value);
  const getWide = (name: Name) => peek(BASE + REGISTER[name]);
  const setWide = (name: Name, value: bigint | number) => poke(BASE + REGISTER[name], value);
  let nextTable = PAGE_TABLES;

  /** Writes quadwords. */
  function poke(address: number, ...values: (bigint | number)[]) {
    for (const [index, value] of values.entries()) {
      physical.write(address + 8 * index, 4, Number(BigInt(value) & 0xffff_ffffn));
      physical.write(address + 8 * index + 4, 4, Number(BigInt(value) >> 32n));
    }
  }

  function command(bits: number) {
    set("GCMD", ((get("GSTS") & ~(GLOBAL.SRTP | GLOBAL.SIRTP)) | bits) >>> 0);
  }

  function newTable() {
    nextTable += 0x1000;
    return nextTable - 0x1000;
  }

  /** Gives a requester an empty domain. */
  function attach(requester: number, { domain = 1, levels = 3, flags = 0 } = {}) {
    const top = newTable();
    poke(CONTEXTS + 16 * requester, top + 1 + flags, (domain << 8) + levels - 2);

    /** Returns where the entry is. */
    function map(address: number, entry: bigint | number, leafLevel = 1) {
      let table = top;
      for (let level = levels; ; level--) {
        const at = table + 8 * (Math.floor(address / 2 ** (3 + 9 * level)) % 512);
        if (level === leafLevel) {
          poke(at, entry);
          return at;
        }
        if (peek(at) === 0n) poke(at, newTable() + READ + WRITE);
        table = Number(peek(at) & ~0xfffn);
      }
    }
    return map;
  }

  function enableTranslation() {
    poke(ROOT, CONTEXTS + 1);
    setWide("RTADDR", ROOT);
    command(GLOBAL.SRTP);
    command(GLOBAL.TE);
  }

  /** With a table of 256 entries. */
  function enableRemapping() {
    setWide("IRTA", INTERRUPTS + 7);
    command(GLOBAL.SIRTP);
    command(GLOBAL.IRE);
  }

  function enableQueue() {
    setWide("IQA", QUEUE);
    command(GLOBAL.QIE);
  }

  function submit(low: bigint | number, high: bigint | number = 0) {
    poke(QUEUE + get("IQT"), low, high);
    set("IQT", (get("IQT") + 16) % 0x1000);
  }

  /** Reads the fault record and frees it. */
  function takeFault() {
    const high = getWide("FRCD_HIGH");
    if (high >> 63n === 0n) return undefined;
    set("FSTS", 1);
    setWide("FRCD_HIGH", 1n << 63n);
    return {
      reason: Number((high >> 32n) & 0xffn),
      requester: Number(high & 0xffffn),
      access: high & (1n << 62n) ? "read" : "write",
      information: Number(getWide("FRCD")),
    };
  }

  const enablers = { enableTranslation, enableRemapping, enableQueue };
  return { get, set, getWide, setWide, peek, poke, command, attach, submit, takeFault, ...enablers };
}

/** An IOMMU on a test bus, with translation on. `dma` is that of `DEVICE`. */
export function createUnit(config: Partial<IommuConfig> = {}) {
  const bus = createTestBus();
  const { map, ports, messages } = bus;
  const iommu = new IntelIommu(map.dma, messages, iommuSchema.parse(config));
  map.addDevice("IOMMU", IOMMU_SIZE, iommu).moveTo(BASE);
  const pci = new PciBus({ memory: map, ports, messages, iommu, connectInterrupt: () => bus.intx });
  const driver = driverOn(map);
  driver.enableTranslation();
  const dma: DmaSpace = pci.slot(DEVICE >> 3).dma;
  return { ...driver, bus: { ...bus, pci }, iommu, dma, ram: bus.ram, received: messages.received };
}
