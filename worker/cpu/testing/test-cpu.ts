import { LAYOUT, MachineMemory, MIB, PAGE_READABLE, PAGE_SIZE, PAGE_WRITABLE } from "../../bus/layout.ts";
import type { AddressSpace, ProcessorWiring, RunResult } from "../../bus/processor.ts";
import { CR0, CR4, EFER } from "../architecture.ts";
import { Cpu, type CpuOptions } from "../cpu.ts";
import { CS, DS, ES, FS, GS, SS } from "../state.ts";

const NOTHING: AddressSpace = { read: () => 0, write: () => {} };
const CODE_ATTRIBUTES = { 16: 0x0000_9b00, 32: 0x00c0_9b00, 64: 0x00a0_9b00 };
const DATA_ATTRIBUTES = 0x00c0_9300;
const PRESENT_WRITABLE_USER = 7n;
const LARGE = 0x80n;

export interface TestCpuOptions extends Partial<CpuOptions> {
  ramSize?: number;
  wiring?: Partial<ProcessorWiring>;
}

/** A CPU on bare RAM, which starts at physical address 0. */
export class TestCpu {
  readonly memory: MachineMemory;
  readonly cpu: Cpu;
  /** For reading. Write through `write`, so that the CPU hears of changed code. */
  readonly ram: Uint8Array;

  constructor({ ramSize = 16 * MIB, wiring, ...options }: TestCpuOptions = {}) {
    this.memory = new MachineMemory(ramSize);
    this.ram = this.memory.slice(this.memory.ram);
    for (let page = 0; page < ramSize / PAGE_SIZE; page++) {
      const host = this.memory.ram.start + page * PAGE_SIZE;
      this.memory.words[LAYOUT.physicalPages.start / 4 + page] = host | PAGE_READABLE | PAGE_WRITABLE;
    }
    const defaults: ProcessorWiring = {
      physical: NOTHING,
      ports: NOTHING,
      apic: { id: 0, baseRegister: 0xfee0_0900, taskPriority: 0, acknowledge: () => 0x20 },
      nanoseconds: () => this.cpu?.instructions ?? 0,
      random: (bytes) => crypto.getRandomValues(bytes),
      floatingPointError: () => {},
    };
    this.cpu = new Cpu(this.memory, { ...defaults, ...wiring }, { model: "max", features: {}, ...options });
  }

  write(address: number, bytes: ArrayLike<number>): void {
    this.cpu.written(this.memory.ram.start + address, bytes.length);
    this.ram.set(bytes, address);
  }

  write64(address: number, value: bigint): void {
    this.write(address, new Uint8Array(BigUint64Array.of(value).buffer));
  }

  /**
   * Resets into real mode (16), flat protected mode without paging (32) or 64-bit mode, at CPL 0, with SSE
   * on. 64-bit mode maps the first GiB to itself through tables in the last three pages of RAM.
   */
  enter(bits: 16 | 32 | 64, rip: number): void {
    const { state, system } = this.cpu;
    this.cpu.reset();
    for (const index of [ES, CS, SS, DS, FS, GS]) {
      Object.assign(state.segments[index], { base: 0n, selector: 0 });
      if (bits !== 16) {
        const attributes = index === CS ? CODE_ATTRIBUTES[bits] : DATA_ATTRIBUTES;
        Object.assign(state.segments[index], {
          attributes,
          limit: 0xffff_ffff,
          selector: index === CS ? 8 : 16,
        });
      }
    }
    state.cr0 = CR0.ET | CR0.NE | CR0.MP | (bits === 16 ? 0 : CR0.PE);
    state.cr4 = CR4.OSFXSR | CR4.OSXMMEXCPT;
    if (bits === 64) {
      this.enablePaging();
    }
    state.rip = BigInt(rip);
    system.updateMode();
  }

  /** Runs until HLT, a triple fault, or about this many instructions. */
  run(instructions = 1_000_000): RunResult {
    const end = this.cpu.instructions + instructions;
    return this.cpu.run(() => Math.max(0, end - this.cpu.instructions));
  }

  private enablePaging(): void {
    const { state } = this.cpu;
    const root = this.ram.length - 3 * PAGE_SIZE;
    this.write64(root, BigInt(root + PAGE_SIZE) | PRESENT_WRITABLE_USER);
    this.write64(root + PAGE_SIZE, BigInt(root + 2 * PAGE_SIZE) | PRESENT_WRITABLE_USER);
    for (let index = 0; index < 512; index++) {
      this.write64(root + 2 * PAGE_SIZE + 8 * index, BigInt(index * 2 * MIB) | PRESENT_WRITABLE_USER | LARGE);
    }
    state.cr3 = BigInt(root);
    state.cr4 |= CR4.PAE;
    state.cr0 |= CR0.PG | CR0.WP;
    state.efer = EFER.LME | EFER.LMA | EFER.NXE | EFER.SCE;
  }
}
