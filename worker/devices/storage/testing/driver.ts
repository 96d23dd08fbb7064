import { vi } from "vitest";
import { MemoryFile } from "../../../block/memory-file.ts";
import { RawDisk } from "../../../block/raw-disk.ts";
import { createTestBus } from "../../../bus/testing/test-bus.ts";
import { Ahci } from "../ahci.ts";
import { AtaDisk } from "../ata-disk.ts";
import type { AtaCommand } from "../ata.ts";
import { AtapiCdrom } from "../atapi-cdrom.ts";

export const [ABAR, LIST, RECEIVED, TABLES, DATA] = [0xc000_0000, 0x1000, 0x2000, 0x1_0000, 0x10_0000];
const PORT = {
  CLB: 0,
  FB: 8,
  IS: 0x10,
  IE: 0x14,
  CMD: 0x18,
  TFD: 0x20,
  SIG: 0x24,
  SSTS: 0x28,
  SCTL: 0x2c,
  SACT: 0x34,
  CI: 0x38,
};
export const SECTORS = 8192;
export const OK = 0x50;

export type Command = Partial<AtaCommand> & { packet?: number[]; regions?: number[][]; slot?: number };

export const settle = () => new Promise((resolve) => setImmediate(resolve));

/** Each sector is filled with its number. */
export function numberedFile(writable = true) {
  const contents = new Uint8Array(SECTORS * 512);
  for (let sector = 0; sector < SECTORS; sector++) contents.fill(sector, sector * 512, (sector + 1) * 512);
  return new MemoryFile("disk.img", contents, { writable });
}

/** A controller with a disk on port 0 and a CD-ROM on port 1, and a driver that has started one of them. */
export function createDriver(
  port = 0,
  file = numberedFile(),
  disk = new RawDisk(file),
  bus = createTestBus(),
) {
  const ram = Buffer.from(bus.ram.buffer, bus.ram.byteOffset, bus.ram.length);
  const options = { serial: "SERIAL", warn: vi.fn() };
  const cdrom = new AtapiCdrom(disk, options);
  const ahci = new Ahci(bus.pci.slot(31, 2), [new AtaDisk(disk, options), cdrom, undefined]);
  ahci.reset();
  ahci.pci.writeConfig(0x24, ABAR, 4);
  ahci.pci.writeConfig(4, 6, 2);
  const get = (name: keyof typeof PORT) => bus.map.read(ABAR + 0x100 + 0x80 * port + PORT[name], 4);
  const set = (name: keyof typeof PORT, value: number) =>
    bus.map.write(ABAR + 0x100 + 0x80 * port + PORT[name], 4, value);

  function restart() {
    set("CMD", 0x10);
    set("IS", 0xffff_ffff);
    set("CMD", 0x11);
  }

  function prepare({
    code = 0xa0,
    features = 0,
    count = 0,
    lba = 0,
    device = 0x40,
    packet = [],
    regions = [[DATA, 4096]],
    slot = 0,
  }: Command) {
    const table = TABLES + slot * 0x1000;
    ram.fill(0, table, table + 0x1000);
    ram.set([0x27, 0x80, code, features, 0, 0, 0, device, 0, 0, 0, features >> 8, count, count >> 8], table);
    ram.writeUIntLE(lba % 2 ** 24, table + 4, 3);
    ram.writeUIntLE(Math.floor(lba / 2 ** 24), table + 8, 3);
    ram.set(packet, table + 0x40);
    for (const [index, [address, length]] of regions.entries()) {
      ram.writeUInt32LE(address, table + 0x80 + 16 * index);
      ram.writeUInt32LE(length - 1, table + 0x8c + 16 * index);
    }
    ram.fill(0, LIST + 32 * slot, LIST + 32 * (slot + 1));
    ram.writeUInt32LE(5 | (regions.length << 16), LIST + 32 * slot);
    ram.writeUInt32LE(table, LIST + 32 * slot + 8);
  }

  function issue(command: Command) {
    prepare(command);
    set("CI", 2 ** (command.slot ?? 0));
  }

  /** Returns the error and status registers. */
  async function run(command: Command) {
    restart();
    issue(command);
    await settle();
    return get("TFD");
  }

  set("CLB", LIST);
  set("FB", RECEIVED);
  restart();
  const transferred = () => ram.readUInt32LE(LIST + 4);
  return {
    ...bus,
    ram,
    file,
    ahci,
    cdrom,
    warn: options.warn,
    get,
    set,
    restart,
    prepare,
    issue,
    run,
    transferred,
  };
}
