/** Assembles small programs, and runs them from the reset vector on a CPU with nothing but RAM. */

import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { GIB, PAGE_SIZE } from "../../../bus/layout.ts";
import type { AddressSpace, RunResult } from "../../../bus/processor.ts";
import { createTestBus } from "../../../bus/testing/test-bus.ts";
import { CR0, VECTOR } from "../../architecture.ts";
import { Cpu, type CpuOptions } from "../../cpu.ts";
import { RAX, RBP, RSP, SS } from "../../state.ts";
import { is64BitMode } from "../checks.ts";
import { DR6 } from "../debug.ts";

/** Where the program starts. `legacy`, `pae` and `long` have paging on. */
export type StartMode = "real" | "protected" | "legacy" | "pae" | "long";

/** A value that the program showed, or an event in words. */
export type LogEntry = number | bigint | string;

export interface GuestOptions extends Partial<CpuOptions> {
  readonly apicId?: number;
}

interface Program {
  readonly image: Uint8Array;
  readonly labels: ReadonlyMap<number, string>;
}

const PORT = {
  events: 0x80,
  show: 0xe0,
  show64: 0xe1,
  done: 0xe2,
  interrupt: 0xe3,
  nmi: 0xe4,
  init: 0xe5,
  smi: 0xe6,
};
const VECTOR_COUNT = 64;
const FIRST_ERROR_CODE_VECTOR = VECTOR.DF;
const JUMP_TO_PROGRAM = [0xea, 0x00, 0x30, 0x00, 0x00];
const RESET_VECTOR = PAGE_SIZE - 16;
const PORT_PATTERN = 0x4433_2211;
const SLICE_LENGTH = 100_000;
const MAXIMUM_SLICES = 2000;
const MAXIMUM_LOG_LENGTH = 100;
const PRELUDE = readFileSync(new URL("prelude.S", import.meta.url), "utf8");
const VECTOR_NAMES = new Map<number, string>(
  Object.entries(VECTOR).map(([name, vector]) => [vector, `#${name}`]),
);

export function assemble(mode: StartMode, source: string): Program {
  const folder = mkdtempSync(join(tmpdir(), "firmament-guest-"));
  const tool = (name: string, parameters: string[], input?: string): string =>
    execFileSync(name, parameters, { cwd: folder, encoding: "utf8", input });
  try {
    tool(
      "as",
      ["--64", "--fatal-warnings", "-o", "guest.o"],
      `${PRELUDE}\nenter_${mode}\n${source}\nout %al, $DONE_PORT\njmp .\n`,
    );
    tool("ld", ["-Ttext=0", "--entry=0", "--oformat=binary", "-o", "guest.bin", "guest.o"]);
    const symbols = tool("nm", ["guest.o"]).matchAll(/^(\w+) t (\w+)$/gm);
    return {
      image: readFileSync(join(folder, "guest.bin")),
      labels: new Map(Array.from(symbols, ([, address, name]) => [Number.parseInt(address, 16), name])),
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function hex(value: number | bigint): string {
  return value < 10 ? `${value}` : `0x${value.toString(16)}`;
}

/** The board of `prelude.S`. Accesses to other ports are logged. */
export class Guest implements AddressSpace {
  readonly log: LogEntry[] = [];
  readonly cpu: Cpu;
  nanoseconds = 0;
  private readonly ram: Uint8Array;
  private done = false;
  private requestedVector = 0;

  constructor(
    private readonly program: Program,
    { apicId = 0, ...options }: GuestOptions = {},
  ) {
    const { memory, map, ram } = createTestBus();
    const rom = memory.allocate(PAGE_SIZE);
    memory.slice(rom).set(JUMP_TO_PROGRAM, RESET_VECTOR);
    map.addRom("reset", rom).moveTo(4 * GIB - PAGE_SIZE);
    this.ram = ram;
    ram.set(program.image);
    const wiring = {
      physical: map,
      ports: this,
      apic: { id: apicId, baseRegister: 0xfee0_0900, taskPriority: 0, acknowledge: () => this.acknowledge() },
      nanoseconds: () => this.nanoseconds,
      random: () => {},
      floatingPointError: () => {},
    };
    this.cpu = new Cpu(memory, wiring, { model: "max", features: {}, ...options });
  }

  /** Loads the program again and resets the CPU. */
  restart(): void {
    this.ram.set(this.program.image);
    this.cpu.reset();
  }

  /** Runs until the program ends or the CPU stops. */
  run(): RunResult {
    let slices = 0;
    this.done = false;
    const goesOn = (): boolean =>
      !this.done && slices++ < MAXIMUM_SLICES && this.log.length < MAXIMUM_LOG_LENGTH;
    const result = this.cpu.run(() => (goesOn() ? SLICE_LENGTH : 0));
    if (!this.done) {
      this.log.push(result);
    }
    return result;
  }

  read(port: number, size: number): number {
    this.log.push(`in ${hex(port)}`);
    return PORT_PATTERN % 2 ** (8 * size);
  }

  write(port: number, _size: number, value: number): void {
    const { cpu } = this;
    switch (port) {
      case PORT.show:
        return void this.log.push(value);
      case PORT.show64:
        return void this.log.push(cpu.state.registers[RAX]);
      case PORT.done:
        this.done = true;
        return cpu.endSlice();
      case PORT.interrupt:
        return this.requestInterrupt(value);
      case PORT.nmi:
        return cpu.cores[0].raiseNmi();
      case PORT.smi:
        return cpu.cores[0].raiseSmi();
      case PORT.init:
        return cpu.cores[0].raiseInit();
      default: {
        const vector = port - PORT.events;
        const isEvent = vector >= 0 && vector < VECTOR_COUNT;
        this.log.push(isEvent ? this.describeEvent(vector) : `out ${hex(port)}, ${hex(value)}`);
      }
    }
  }

  requestInterrupt(vector: number): void {
    this.requestedVector = vector;
    this.cpu.cores[0].setInterruptRequest(true);
  }

  private acknowledge(): number {
    this.cpu.cores[0].setInterruptRequest(false);
    return this.requestedVector;
  }

  /** Such as `#GP(0x70)`, `#PF(2, 0x400000)`, `#DB(0x4000) at next` or `int 0x30 after`. */
  private describeEvent(vector: number): string {
    const { state, linear } = this.cpu;
    const legacySlot = state.cr0 & CR0.PE ? 4 : 2;
    const top = state.segments[SS].base + state.registers[RSP];
    const errorCode = linear.read(top, legacySlot);
    const rip = linear.read(top + BigInt(is64BitMode(this.cpu) ? 8 : legacySlot), legacySlot);
    const name = VECTOR_NAMES.get(vector) ?? `int ${hex(vector)}`;
    const details = this.takeDetails(vector, errorCode).map(hex).join(", ");
    return `${name}${details && `(${details})`}${this.describePlace(rip)}`;
  }

  private takeDetails(vector: number, errorCode: number): (number | bigint)[] {
    const { state } = this.cpu;
    if (vector === VECTOR.DB) {
      const causes = state.dr6 & ~DR6.ALWAYS_SET;
      state.dr6 = DR6.ALWAYS_SET;
      return [causes];
    }
    if (vector === VECTOR.PF) {
      return [errorCode, state.cr2];
    }
    return vector >= FIRST_ERROR_CODE_VECTOR && vector < VECTOR.PF ? [errorCode] : [];
  }

  /** Nothing for the instruction of the current `try`, which is where a fault belongs. */
  private describePlace(rip: number): string {
    const attempt = Number(BigInt.asUintN(32, this.cpu.state.registers[RBP]));
    if (attempt !== 0 && rip === (attempt & 0xffff)) {
      return "";
    }
    return attempt !== 0 && rip === attempt >>> 16
      ? " after"
      : ` at ${this.program.labels.get(rip) ?? hex(rip)}`;
  }
}

/** A test that the program gives this log, both interpreted and compiled. */
export function testProgram(
  name: string,
  mode: StartMode,
  source: string,
  expected: readonly LogEntry[],
  options: GuestOptions = {},
): void {
  test(`${name} (${mode})`, () => {
    const program = assemble(mode, source);
    for (const jit of ["off", "eager"] as const) {
      const guest = new Guest(program, { ...options, jit });
      guest.run();
      expect(guest.log, `with the JIT ${jit}`).toEqual(expected);
    }
  });
}
