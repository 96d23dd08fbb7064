/** A guest that does random things to every device that its machine has. */

import { setImmediate } from "node:timers/promises";
import type { TimerQueue } from "../../../bus/clock.ts";
import { BYTES_PER_PIXEL } from "../../../bus/frame.ts";
import type { AccessSize, AddressSpace } from "../../../bus/processor.ts";
import { LONGEST_FRAME } from "../../../net/link.ts";
import type { AddressRange } from "../../inspection.ts";
import type { Machine } from "../../machine.ts";
import type { FakeProcessor } from "../fake-processor.ts";
import { Canaries, PROCESSOR_AREAS } from "./canaries.ts";
import { type Bench, DRIVERS } from "./drivers.ts";
import { ARENA, MMIO_WINDOW, Values } from "./values.ts";
import { boardOf } from "./whole-state.ts";

const IO_WINDOW = 0xc000;
/** Most writes to these reset the machine, and no device would get far. */
const RESETTERS = /reset|8042 command/;
const SIZES: AccessSize[] = [1, 2, 4];
/** By device ID: the registers that map power management, and the PIIX's that enable IDE. */
const CHIPSET_SETUP: Record<number, number[][]> = {
  0x2918: [
    [0x40, 0x601],
    [0x44, 0x80],
    [0xf0, 0xfed1_c001],
  ],
  0x29c0: [[0x60, 0xb000_0001]],
  0x7113: [
    [0x40, 0x601],
    [0x80, 1],
  ],
  0x7010: [[0x40, 0x8000_8000]],
};

export class RandomGuest {
  /** All that the guest has read, and the interrupts that it took. */
  readonly seen: string[] = [];
  readonly canaries: Canaries;
  private readonly loop: { clock: TimerQueue; requestsInFlight: number };
  private wasReset = false;
  private values = new Values("");
  /** As they were when last enumerated. */
  private ranges: Record<"ports" | "memory", AddressRange[]> = { ports: [], memory: [] };

  constructor(
    readonly machine: Machine,
    private readonly cpu: FakeProcessor,
    canaryPattern: number,
  ) {
    this.loop = Reflect.get(machine, "loop");
    this.canaries = new Canaries(boardOf(machine).map.memory, canaryPattern, PROCESSOR_AREAS);
    cpu.written = (start = 0, size = 0) => this.canaries.requireGuestMemory("a write", start, size);
    machine.subscribe(({ type }) => (this.wasReset ||= type === "reset" || type === "shutdown"));
    this.powerOn();
  }

  /** The same seed does the same to a machine in the same state. A `hasty` guest leaves disks no time to finish. */
  async run(seed: string, rounds: number, hasty = false) {
    this.values = new Values(seed);
    this.fill(ARENA.start, ARENA.size / 4);
    for (let round = 0; round < rounds; round++) {
      if (round % 64 === 0 || this.wasReset) this.enumerate();
      this.act();
      if (hasty && !this.values.oneIn(4)) continue;
      await this.settle();
      this.wait();
      await this.settle();
    }
    await this.settle();
    // A snapshot holds no frame that is on its way.
    for (const network of this.machine.networks.all) network.reset();
    this.look();
    this.canaries.check();
  }

  /** Does what firmware would, so that every device can be reached. */
  enumerate() {
    const next = { io: IO_WINDOW, memory: MMIO_WINDOW };
    this.values.bars = [];
    this.wasReset = false;
    for (const pci of boardOf(this.machine).pci.functions) {
      for (const {
        offset,
        kind,
        mapping: { size },
      } of pci.bars) {
        const space = kind === "io" ? "io" : "memory";
        const address = Math.ceil(next[space] / size) * size;
        next[space] = address + size;
        pci.writeConfig(offset, address + Number(kind === "rom"), 4);
        if (kind === "memory64") pci.writeConfig(offset + 4, 0, 4);
        if (space === "memory") this.values.bars.push(address, address + size);
      }
      for (const [offset, value] of CHIPSET_SETUP[pci.identity.deviceId] ?? [])
        pci.writeConfig(offset, value, 4);
      pci.writeConfig(4, 7, 2);
    }
    const { inspect } = this.machine;
    this.ranges = { ports: inspect.portMap(), memory: inspect.memoryMap() };
  }

  private act() {
    const { values, machine } = this;
    const { ranges } = this;
    const spaces = { ports: machine.ports, memory: machine.physical };
    const choice = values.below(16);
    if (choice === 0) return this.configure();
    if (choice === 1) return this.giveInput();
    if (choice < 10) {
      const space = values.pick(["ports", "ports", "memory"] as const);
      return this.poke(spaces[space], values.pick(ranges[space]));
    }
    const [name, space, driver] = values.pick(DRIVERS);
    const range = values.pick(ranges[space].filter((one) => name.test(`${one.name} ${one.size}`)));
    if (!range) return;
    driver(this.bench(spaces[space], range.start));
    if (values.oneIn(2)) this.poke(spaces[space], range);
  }

  private poke(space: AddressSpace, { name, start, size: length }: AddressRange) {
    const { values } = this;
    if (RESETTERS.test(name) && !values.oneIn(8)) return;
    const page = values.oneIn(2) ? 0 : values.pick([1, 2, 3, values.word()]) * 0x1000;
    const reach = values.pick([0x20, 0x100, 0x400, 0x1000]);
    for (let left = values.between(1, 48); left > 0 && !this.wasReset; left--) {
      const size = values.oneIn(3) ? values.pick(SIZES) : length > 0x20 ? 4 : 1;
      const offset = values.oneIn(16) ? length - 1 : (page + values.below(reach)) % length;
      const address = start + (values.oneIn(8) ? offset : offset - (offset % size));
      if (values.oneIn(3)) this.seen.push(`${name} 0x${address.toString(16)}: ${space.read(address, size)}`);
      else space.write(address, size, values.any());
    }
  }

  private bench(space: AddressSpace, base: number): Bench {
    const { values, machine } = this;
    const store = (address: number, words: number[]) =>
      void boardOf(machine).map.dma.write(address, new Uint8Array(Uint32Array.from(words).buffer));
    return {
      values,
      store,
      bars: (name) => this.ranges.memory.filter((range) => range.name === name).map(({ start }) => start),
      write: (offset, size, value) => space.write(base + offset, size, value),
      out: (port, size, value) => machine.ports.write(port, size, value),
      place: (words, alignment) => {
        const address = values.oneIn(8) ? values.address(alignment) : values.inArena(alignment);
        store(address, words);
        return address;
      },
    };
  }

  private fill(address: number, count: number) {
    this.bench(this.machine.physical, 0).store(
      address,
      Array.from({ length: count }, () => this.values.any()),
    );
  }

  private configure() {
    const { values } = this;
    const pci = values.pick(boardOf(this.machine).pci.functions);
    for (let left = 8; left > 0; left--) {
      const size = values.pick(SIZES);
      const offset = size * values.below(0x100 / size);
      pci.writeConfig(offset, values.any() % 2 ** (8 * size), size);
      this.seen.push(`${pci.identity.name} ${offset}: ${pci.readConfig(offset, size)}`);
    }
  }

  private giveInput() {
    const { values, machine } = this;
    void machine.sendSerial(values.bytes(values.below(20)), values.below(2));
    machine.sendKey(values.pick(["a", "pause", "ctrl_r"] as const), values.oneIn(2));
    for (const { cable } of machine.networks.all) {
      const frame = values.bytes(values.pick([60, 61, 300, LONGEST_FRAME]));
      cable.queue(frame.length)?.set(frame.fill(0xff, 0, values.oneIn(4) ? 0 : 6));
    }
    this.look();
  }

  private look() {
    const { frame } = this.machine.display.takeUpdate() ?? {};
    if (!frame) return;
    const size = (frame.height - 1) * frame.stride + frame.width * BYTES_PER_PIXEL[frame.format];
    this.canaries.requireGuestMemory("the picture", frame.start, size);
  }

  private wait() {
    const { clock } = this.loop;
    this.cpu.instructions += this.values.below(10 ** this.values.between(1, 8));
    clock.fireDue(clock.now());
    this.seen.push(`interrupt ${this.cpu.takeInterrupt()} ${this.cpu.signals.splice(0).join()}`);
  }

  private async settle() {
    do await setImmediate();
    while (this.loop.requestsInFlight > 0);
    if (Reflect.get(this.machine, "lifecycle").stopping) await this.machine.powerOff();
    if (this.machine.status === "off") this.powerOn();
  }

  /** The machine's own loop never runs: this class moves the clock. */
  private powerOn() {
    this.machine.start();
    this.machine.pause();
  }
}
