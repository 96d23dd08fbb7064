import { expect, test } from "vitest";
import { driverOn, INTERRUPTS, READ, WRITE } from "../../devices/iommu/testing/driver.ts";
import { create, restore, save } from "../testing/snapshots.ts";
import { testConfig } from "../testing/test-host.ts";

const [APIC, IO_APIC, AHCI] = [0xfee0_0000, 0xfec0_0000, 0xd000_0000];
const SATA = 0xfa;

test("a snapshot keeps the IOMMU's tables, queue and fault, and the I/O APIC's remapped entries", async () => {
  const config = testConfig({ iommu: {}, devices: [{ type: "cdrom" }] });
  const original = await create({ config });
  const before = driverOn(original.physical);
  before.attach(SATA)(0x1000, 0x5000 + READ + WRITE);
  before.poke(INTERRUPTS + 16 * 9, 0x61_0001, (1 << 18) + 0xff00);
  before.enableTranslation();
  before.enableRemapping();
  before.enableQueue();
  before.submit(0x12);
  // The unit goes on with the tables that it was last told to use.
  before.setWide("RTADDR", 0);
  before.setWide("IRTA", 0);
  original.physical.write(APIC + 0xf0, 4, 0x1ff);
  for (const [pin, index] of [
    [4, 9],
    [1, 10],
  ]) {
    for (const [half, value] of [pin, (index << 17) + (1 << 16)].entries()) {
      original.physical.write(IO_APIC, 4, 0x10 + 2 * pin + half);
      original.physical.write(IO_APIC + 0x10, 4, value);
    }
  }
  // A byte from the keyboard controller raises IRQ 1, which has no entry.
  for (const [port, byte] of [
    [0x64, 0x60],
    [0x60, 0x01],
    [0x64, 0xd2],
    [0x60, 0x1c],
  ]) {
    original.ports.write(port, 1, byte);
  }

  const saved = await save(original.machine);
  const { physical, ports, cpu } = await restore(saved);
  const after = driverOn(physical);
  expect(after.takeFault()).toMatchObject({ reason: 0x22, requester: 0xff00, information: 10 * 2 ** 48 });
  after.submit((7n << 32n) | 0x25n, 0x9000);
  expect([after.peek(0x9000), after.get("IQH")]).toEqual([7n, 32]);
  ports.write(0x3f9, 1, 2);
  expect(cpu.takeInterrupt()).toBe(0x61);

  // The drive posts its signature as soon as the port has somewhere to put it.
  for (const [register, value] of [
    [0x24, AHCI],
    [0x04, 6],
  ]) {
    ports.write(0xcf8, 4, 0x8000_0000 + (SATA << 8) + register);
    ports.write(0xcfc, 4, value);
  }
  physical.write(AHCI + 0x108, 4, 0x1000);
  physical.write(AHCI + 0x118, 4, 0x10);
  expect([physical.read(0x5040, 1), physical.read(0x1040, 1)]).toEqual([0x34, 0]);

  const plain = { ...config, iommu: undefined };
  await expect(restore(saved, { config: plain })).rejects.toThrow("iommu is present there and absent here");
});
