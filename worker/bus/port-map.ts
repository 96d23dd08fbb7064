import type { AccessSize, PortSpace } from "./processor.ts";
import { allOnes, type Mapping, type PortDevice } from "./registers.ts";

const PORT_COUNT = 0x10000;

const UNASSIGNED: PortDevice = {
  byteWide: true,
  read: (): number => 0xff,
  write(): void {},
};

class PortRange implements Mapping {
  base: number | undefined;
  /** `base`, in a field that is always a small integer. */
  start = 0;
  readonly byteWide: boolean;

  constructor(
    readonly name: string,
    readonly size: number,
    readonly device: PortDevice,
    readonly priority: number,
    private readonly refresh: (start: number, size: number) => void,
  ) {
    this.byteWide = device.byteWide ?? false;
  }

  moveTo(base: number | undefined): this {
    const previous = this.base;
    if (base === previous) return this;
    this.base = base;
    this.start = base ?? 0;
    if (previous !== undefined) this.refresh(previous, this.size);
    if (base !== undefined) this.refresh(base, this.size);
    return this;
  }
}

/** The I/O address space. Unassigned ports read as all ones. */
export class PortMap implements PortSpace {
  /** For each port, an index into `ranges`. */
  private readonly owners = new Uint16Array(PORT_COUNT);
  private readonly ranges = [new PortRange("unassigned", PORT_COUNT, UNASSIGNED, -Infinity, () => {})];

  /** Where ranges overlap, the higher priority wins, then the one added later. */
  add(name: string, size: number, device: PortDevice, priority = 0): Mapping {
    const range = new PortRange(name, size, device, priority, (start, length) => this.refresh(start, length));
    this.ranges.push(range);
    return range;
  }

  read(port: number, size: AccessSize): number {
    const range = this.ranges[this.owners[port & 0xffff]];
    if (size === 1 || !range.byteWide) {
      return (range.device.read((port & 0xffff) - range.start, size) & allOnes(size)) >>> 0;
    }
    let value = 0;
    for (let index = 0; index < size; index++) value |= this.read(port + index, 1) << (8 * index);
    return value >>> 0;
  }

  write(port: number, size: AccessSize, value: number): void {
    const range = this.ranges[this.owners[port & 0xffff]];
    if (size === 1 || !range.byteWide) {
      range.device.write((port & 0xffff) - range.start, (value & allOnes(size)) >>> 0, size);
      return;
    }
    for (let index = 0; index < size; index++) this.write(port + index, 1, value >>> (8 * index));
  }

  moveString(direction: "read" | "write", port: number, size: AccessSize, memory: Uint8Array): number {
    const { device } = this.ranges[this.owners[port & 0xffff]];
    return (
      (direction === "read" ? device.readString?.(memory, size) : device.writeString?.(memory, size)) ?? 0
    );
  }

  /** The assigned ports, with overlaps resolved. `end` is exclusive, and `base` is the range's first port. */
  spans(): { name: string; start: number; end: number; base: number; priority: number }[] {
    const spans = [];
    for (let start = 0, end = 1; end <= PORT_COUNT; end++) {
      const owner = this.owners[start];
      if (this.owners[end] === owner) continue;
      const { name, priority, start: base } = this.ranges[owner];
      if (owner !== 0) spans.push({ name, start, end, base, priority });
      start = end;
    }
    return spans;
  }

  private refresh(start: number, size: number): void {
    const end = Math.min(start + size, PORT_COUNT);
    this.owners.fill(0, start, end);
    this.ranges.forEach((range, index) => {
      if (range.base === undefined) return;
      const last = Math.min(end, range.base + range.size);
      for (let port = Math.max(start, range.base); port < last; port++) {
        if (range.priority >= this.ranges[this.owners[port]].priority) this.owners[port] = index;
      }
    });
  }
}
