/**
 * Careless drivers. Random accesses alone seldom get a device as far as DMA, so each of these takes the steps
 * that lead there, with hostile numbers.
 */

import type { AccessSize } from "../../../bus/processor.ts";
import type { Values } from "./values.ts";

export interface Bench {
  readonly values: Values;
  /** Writes to the range that the driver is for. */
  readonly write: (offset: number, size: AccessSize, value: number) => void;
  readonly out: (port: number, size: AccessSize, value: number) => void;
  /** Puts double words in RAM, and gives their address. */
  readonly place: (words: number[], alignment?: number) => number;
  /** Where the ranges of memory with that name start. */
  readonly bars: (name: string) => number[];
  readonly store: (address: number, words: number[]) => void;
}

type Driver = (bench: Bench) => void;

const OWNED = 2 ** 31;
const ATA_COMMANDS = [
  0x20, 0x24, 0x25, 0x30, 0x35, 0x60, 0x61, 0xa0, 0xa1, 0xc4, 0xc6, 0xc8, 0xca, 0xe7, 0xec, 0xef,
];
const PACKET_COMMANDS = [0x00, 0x03, 0x12, 0x1b, 0x1e, 0x25, 0x28, 0x43, 0x46, 0x4a, 0x5a, 0xa8, 0xbe];

function several(count: number, make: (index: number) => number[]) {
  return Array.from({ length: count }, (_, index) => make(index)).flat();
}

function swapped(value: number) {
  return Buffer.from(Uint32Array.of(value).buffer).readUInt32BE();
}

function packet(values: Values) {
  return [values.mostly(...PACKET_COMMANDS), values.mostly(0, 0x100), values.mostly(1, 2, 0x100)];
}

const virtio: Driver = ({ values, write, place }) => {
  const request = place([values.mostly(0, 1, 4, 8, 56), values.below(48), values.mostly(0, 1, 127), 0]);
  const chain = several(8, (index) => [
    index === 0 ? request : values.address(),
    values.high(),
    index === 0 ? values.mostly(16, 56) : values.length(),
    values.mostly(
      ...[
        [1, 1, 0, 2],
        [3, 3, 1],
        [2, 2, 0, 4],
      ][Math.min(index, 2)],
    ) |
      (values.mostly(index + 1) << 16),
  ]);
  const queue = values.below(3);
  for (const status of [0, 3]) write(0x14, 1, status);
  for (const [select, features] of [values.pick([0, 1 << 9, 1 << 28, 1 << 29]), 1].entries()) {
    write(0x08, 4, select);
    write(0x0c, 4, features);
  }
  write(0x14, 1, 0x0b);
  write(0x16, 2, queue);
  write(0x20, 4, place(chain));
  write(0x28, 4, place([values.mostly(1, 2) << 16, values.mostly(0, 1 << 16)]));
  write(0x30, 4, values.address());
  write(0x1c, 2, 1);
  write(0x14, 1, 0x0f);
  write(0x3000 + 4 * queue, 2, queue);
};

const ahci: Driver = ({ values, write, place }) => {
  const port = 0x100 + 0x80 * values.pick([0, 0, 1, 2]);
  const command = 0x8027 | (values.pick(ATA_COMMANDS) << 16) | (values.mostly(0, 1) << 24);
  const fis = [command, 0x4000_0000 | values.mostly(0, 1, 127), 0, values.mostly(1, 2, 8)];
  const regions = several(4, () => [values.address(), values.high(), 0, values.length() - 1]);
  const table = place(
    [...fis, ...Array(12).fill(0), ...packet(values), ...Array(13).fill(0), ...regions],
    128,
  );
  write(0x04, 4, OWNED + 2);
  write(port + 0x18, 4, 0);
  write(port, 4, place([values.mostly(0x4_0005, 0x4_0025, 0x1_0045), 0, table, values.high()], 1024));
  write(port + 0x08, 4, values.address(256));
  write(port + 0x14, 4, values.any());
  write(port + 0x18, 4, 0x11);
  if (values.oneIn(4)) write(port + 0x34, 4, 1);
  write(port + 0x38, 4, values.mostly(1));
};

const ideBusMaster: Driver = ({ values, write, out, place }) => {
  const channel = values.below(2);
  const base = [0x1f0, 0x170][channel];
  const command = values.pick(ATA_COMMANDS);
  const regions = several(3, (index) => [values.address(), values.length() | (index === 2 ? OWNED : 0)]);
  write(8 * channel, 1, 0);
  write(8 * channel + 4, 4, place(regions));
  out(base + 6, 1, values.mostly(0xe0, 0xf0));
  for (const offset of [1, 2, 3]) out(base + offset, 1, values.mostly(0, 1, 2));
  for (const offset of [4, 5]) out(base + offset, 1, values.mostly(0));
  out(base + 7, 1, command);
  if (command === 0xa0) for (const word of packet(values)) out(base, 4, word);
  write(8 * channel, 1, values.pick([1, 9]));
};

const floppy: Driver = ({ values, out }) => {
  out(0x0c, 1, 0);
  out(0x0b, 1, values.mostly(0x46, 0x4a, 0x56));
  for (const port of [0x04, 0x04, 0x05, 0x05, 0x81]) out(port, 1, values.any());
  out(0x0a, 1, 2);
  for (const control of [0, 0x1c]) out(0x3f2, 1, control);
  out(0x3f7, 1, values.below(4));
  for (const byte of [values.pick([0xe6, 0xc5, 0x4d, 0x4a, 0x0f]), 0, 0, 0, 1, 2, 9, 0x2a, 0xff]) {
    out(0x3f5, 1, values.mostly(byte));
  }
};

const fwCfg: Driver = ({ values, out, place }) => {
  const control = (values.below(0x34) << 16) | values.mostly(0x0a, 0x0c, 0x18, 0x18, 0x02);
  // Laid out as the file that describes a ramfb picture.
  const contents = [values.high(), values.address(), 0x3432_5258, 0, values.mostly(64), values.mostly(64), 0];
  const buffer = values.oneIn(2) ? place(contents.map(swapped)) : values.address();
  const access = [control, values.mostly(1, 8, 28, 28, 4096), values.high(), buffer];
  out(0x514, 4, swapped(values.high()));
  out(0x518, 4, swapped(place(access.map(swapped))));
};

const e1000: Driver = ({ values, write, place }) => {
  const commands = [0x0b00_0000, 0x2b10_0000, 0x2f10_0000, 0x2700_0000, 0x0200_0000];
  const descriptor = () => [
    values.address(),
    values.high(),
    values.length() | values.mostly(...commands),
    values.any(),
  ];
  for (const ring of [0x2800, 0x3800]) {
    write(ring, 4, place(several(8, descriptor)));
    write(ring + 0x08, 4, values.mostly(128));
    write(ring + 0x10, 4, values.mostly(0));
  }
  write(0x100, 4, values.mostly(0x801a, 0x80da));
  write(0x400, 4, values.mostly(0x0a));
  for (const tail of [0x2818, 0x3818]) write(tail, 4, values.mostly(3, 7));
};

const rtl8139: Driver = ({ values, write, place }) => {
  const flags = () => values.mostly(0xb000_0000, 0xa000_0000, 0xf000_0000, 0xb800_0000);
  const ring = () =>
    place(
      several(4, () => [flags() | values.length(), values.any(), values.address(), values.high()]),
      256,
    );
  const plus = values.oneIn(2);
  write(0xe0, 2, plus ? 3 : 0);
  write(0x37, 1, 0x0c);
  write(0x40, 4, values.mostly(0, 0x6_0000));
  write(0x44, 4, values.mostly(0x0f, 0x8f));
  write(0x30, 4, values.address());
  write(0xe4, 4, ring());
  write(0x20, 4, plus ? ring() : values.address());
  if (plus) write(0xd9, 1, 0x40);
  else write(0x10, 4, values.length());
};

const pcnet: Driver = ({ values, write, place }) => {
  const set = (data: number, index: number, value: number) => {
    write(0x12, 2, index);
    write(data, 2, value);
  };
  const descriptor = () => [
    values.address(),
    values.mostly(0x8300_f000, 0x8200_f000) | (-values.length() & 0xfff),
    0,
    0,
  ];
  const rings = [place(several(4, descriptor)), place(several(4, descriptor))];
  const block = place([values.mostly(0x2020_8000, 0x2020_8044), 0, 0, 0, 0, ...rings]);
  set(0x10, 0, 4);
  set(0x16, 20, values.mostly(2, 3, 0));
  set(0x10, 1, block);
  set(0x10, 2, block >>> 16);
  for (const command of [0x41, 0x4a]) set(0x10, 0, command);
};

const iommu: Driver = ({ values, write, place, store }) => {
  const table = values.inArena(4096);
  store(
    table,
    several(512, () => [values.mostly(table + 3, table + 1, 0x83), values.mostly(0, 1)]),
  );
  write(0x20, 4, table);
  write(
    0x90,
    4,
    place(
      several(4, () => [values.mostly(0x11, 0x12, 4, 0x25, 0x35), values.any(), values.address(), 0]),
      4096,
    ),
  );
  write(0xb8, 4, values.address(4096));
  write(0x18, 4, values.mostly(0x4000_0000, 0xc000_0000, 0x0400_0000, 0x0700_0000, 0));
  write(0x88, 4, values.mostly(0x10, 0x40));
};

const ne2000: Driver = ({ values, write }) => {
  // Stop; the ring's bounds and the filter; its current page; start.
  const steps = [
    [0, 0x21],
    [1, 0x46],
    [2, 0x80],
    [3, 0x46],
    [0x0c, 4],
    [0, 0x61],
    [7, 0x47],
    [0, 0x22],
  ];
  for (const [offset, usual] of steps) write(offset, 1, values.mostly(usual));
};

/** Sets registers behind an index port, as VGAs and their extensions have them. */
function indexed(index: number, data: number, size: AccessSize, count: number): Driver {
  return ({ values, out }) => {
    for (let left = 16; left > 0; left--) {
      out(index, size, values.below(count));
      out(data, size, values.oneIn(2) ? values.any() : values.pick([1, 8, 0x12, 32, 0x41, 640]));
    }
  };
}

const vga: Driver = (bench) => {
  bench.out(0x3c2, 1, bench.values.mostly(0x67));
  bench.out(0x3c4, 2, 0x1206);
  for (const port of [0x3c4, 0x3ce, 0x3d4]) indexed(port, port + 1, 1, 0x40)(bench);
  bench.out(0x3c0, 1, 0x20);
};

const svga: Driver = ({ values, write, store, bars }) => {
  const set = (index: number, value: number) => {
    write(0, 4, index);
    write(1, 4, value);
  };
  const commands = several(8, () => [
    values.mostly(1, 2, 3, 19, 22),
    ...several(6, () => [values.mostly(0, 1, 8, 32)]),
  ]);
  store(
    bars("vmware-svga").at(-1) ?? 0,
    [16, 0x4000, 16 + 4 * commands.length, 16].map((word) => values.mostly(word)).concat(commands),
  );
  // Width, height and depth; then enable, start the FIFO and run it.
  for (const [index, usual] of [
    [2, 320],
    [3, 200],
    [7, 32],
    [1, 1],
    [20, 1],
    [21, 1],
  ])
    set(index, values.mostly(usual));
};

/** By the name and size of the range of ports or memory that each writes to. */
export const DRIVERS: [name: RegExp, space: "ports" | "memory", driver: Driver][] = [
  [/^virtio.* 16384/, "memory", virtio],
  [/ahci/i, "memory", ahci],
  [/piix3-ide/, "ports", ideBusMaster],
  [/floppy/i, "ports", floppy],
  [/fw_cfg/i, "ports", fwCfg],
  [/e1000/i, "memory", e1000],
  [/rtl8139/i, "ports", rtl8139],
  [/ne2k/, "ports", ne2000],
  [/pcnet/i, "ports", pcnet],
  [/iommu/i, "memory", iommu],
  [/vmware-svga/, "ports", svga],
  [/^vga/, "ports", vga],
  [/dispi/i, "ports", indexed(0x1ce, 0x1cf, 2, 11)],
];
