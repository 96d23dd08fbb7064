/** Runs cases on our CPU, at CPL 3. */

import { PAGE_MASK, PAGE_SIZE } from "../../../bus/layout.ts";
import type { JitMode } from "../../code/engine.ts";
import type { Cpu } from "../../cpu.ts";
import { TOP_SHIFT } from "../../semantics/x87/words.ts";
import { ARRAYS, CS, REGISTER_COUNT, RSP, SS, VECTOR_SIZE } from "../../state.ts";
import { setSegment, updateMode } from "../../system/segments.ts";
import { TestCpu } from "../test-cpu.ts";
import { BACKGROUND, CODE, ENVIRONMENTS, PROTECTION, REGIONS, WINDOW } from "./address-space.ts";
import { FRAME, haltedVector, installKernel, loaded, physicalAddress, RAM_SIZE } from "./guest-kernel.ts";
import {
  FIELD,
  GENERAL,
  OFFSET,
  type Patch,
  SELECTORS,
  Snapshot,
  type State,
  type Trial,
} from "./snapshot.ts";

const SLICE_LIMIT = 20_000;
const LOADED_SEGMENTS = new Map(
  ENVIRONMENTS.map((environment) => [environment, environment.segments.map(loaded)]),
);

/** One page of the window, with what it held when the case began. */
class Page {
  private readonly before: Uint8Array;
  private readonly beforeWords: Int32Array;
  private readonly live: Uint8Array;
  private readonly liveWords: Int32Array;
  private readonly host: number;

  constructor(
    private readonly cpu: Cpu,
    readonly address: number,
  ) {
    this.host = cpu.memory.ram.start + physicalAddress(address);
    this.live = cpu.memory.slice({ start: this.host, size: PAGE_SIZE });
    this.liveWords = new Int32Array(this.live.buffer, this.host, PAGE_SIZE / 4);
    this.before = BACKGROUND.slice(address - WINDOW, address - WINDOW + PAGE_SIZE);
    this.beforeWords = new Int32Array(this.before.buffer);
    this.live.set(this.before);
  }

  write(offset: number, bytes: Uint8Array): void {
    this.before.set(bytes, offset);
    this.live.set(bytes, offset);
    if (this.address < CODE.end) {
      this.cpu.written(this.host + offset, bytes.length);
    }
  }

  /** Adds each run of changed bytes to `changes`, and undoes it. */
  takeChanges(changes: Patch[]): void {
    const { live, before, liveWords, beforeWords } = this;
    if (Buffer.compare(live, before) === 0) {
      return;
    }
    for (let word = 0; word < liveWords.length; word++) {
      while (liveWords[word] !== beforeWords[word]) {
        this.takeRun(4 * word, changes);
      }
    }
  }

  private takeRun(from: number, changes: Patch[]): void {
    const { live, before } = this;
    let start = from;
    while (live[start] === before[start]) {
      start++;
    }
    let end = start;
    while (live[end] !== before[end]) {
      end++;
    }
    changes.push({ address: this.address + start, bytes: live.slice(start, end) });
    this.write(start, before.subarray(start, end));
  }
}

export class Guest {
  readonly cpu: Cpu;
  private readonly ram: DataView;
  private readonly pages = new Map<number, Page>();
  private readonly writablePages: Page[] = [];
  private trial: Trial | undefined;

  constructor(jit: JitMode) {
    this.cpu = new TestCpu({ ramSize: RAM_SIZE, jit }).cpu;
    const { wasm, ram } = this.cpu.memory;
    this.ram = new DataView(wasm.buffer, ram.start, ram.size);
    installKernel(this.cpu, this.ram);
    for (const { start, end, protection } of REGIONS) {
      for (let address = start; address < end; address += PAGE_SIZE) {
        const page = new Page(this.cpu, address);
        this.pages.set(address, page);
        this.writablePages.push(...(protection & PROTECTION.WRITE ? [page] : []));
      }
    }
  }

  /** The code stays in place, and so stays compiled, until another trial comes. */
  run(trial: Trial, input: State): State {
    if (trial !== this.trial) {
      if (this.trial) {
        this.erase(this.trial.code);
      }
      this.write(trial.code);
      this.trial = trial;
    }
    input.patches.forEach((patch) => this.write(patch));
    this.loadRegisters(trial, input.snapshot);
    let slices = 0;
    const result = this.cpu.run(() => (slices++ < SLICE_LIMIT ? 1000 : 0));
    if (result !== "halted") {
      throw new Error(`the CPU never halted (${result})\n${this.cpu.cores[0].describeRegisters()}`);
    }
    const patches: Patch[] = [];
    this.writablePages.forEach((page) => page.takeChanges(patches));
    input.patches.forEach((patch) => this.erase(patch));
    return { snapshot: this.saveRegisters(), patches };
  }

  private write({ address, bytes }: Patch): void {
    for (let done = 0; done < bytes.length; ) {
      const offset = (address + done) & PAGE_MASK;
      const part = bytes.subarray(done, done + PAGE_SIZE - offset);
      this.pages.get(address + done - offset)?.write(offset, part);
      done += part.length;
    }
  }

  private erase({ address, bytes }: Patch): void {
    this.write({ address, bytes: BACKGROUND.subarray(address - WINDOW, address - WINDOW + bytes.length) });
  }

  /** Calls `copy` for each stretch that the snapshot and the CPU's state lay out alike. */
  private forEachArray(top: number, copy: (offset: number, host: number, size: number) => void): void {
    copy(OFFSET.registers, ARRAYS.general, REGISTER_COUNT * 8);
    copy(OFFSET.xmm, ARRAYS.xmm, REGISTER_COUNT * VECTOR_SIZE);
    copy(OFFSET.x87Stack, ARRAYS.x87 + top * VECTOR_SIZE, (8 - top) * VECTOR_SIZE);
    copy(OFFSET.x87Stack + (8 - top) * VECTOR_SIZE, ARRAYS.x87, top * VECTOR_SIZE);
  }

  private loadRegisters({ environment }: Trial, { view, bytes }: Snapshot): void {
    const { cpu } = this;
    const { state, memory } = cpu;
    const status = view.getUint16(OFFSET.x87Status, true);
    state.x87Top = (status >> TOP_SHIFT) & 7;
    state.x87Status = status & ~(7 << TOP_SHIFT);
    state.x87Control = view.getUint16(OFFSET.x87Control, true);
    state.x87Tags = bytes[OFFSET.x87Tags];
    state.mxcsr = view.getUint32(OFFSET.mxcsr, true);
    this.forEachArray(state.x87Top, (offset, host, size) =>
      memory.bytes.set(bytes.subarray(offset, offset + size), host),
    );
    state.rip = view.getBigUint64(OFFSET.rip, true);
    cpu.flags = view.getUint32(OFFSET.flags, true);
    state.cpl = 3;
    LOADED_SEGMENTS.get(environment)?.forEach((segment, index) => setSegment(cpu, index, segment));
    updateMode(cpu);
    cpu.system.internal.activity = "running";
    this.ram.setUint32(FRAME.errorCode, 0);
  }

  private saveRegisters(): Snapshot {
    const { ram, cpu } = this;
    const { state, memory } = cpu;
    const snapshot = new Snapshot();
    this.forEachArray(state.x87Top, (offset, host, size) =>
      snapshot.bytes.set(memory.bytes.subarray(host, host + size), offset),
    );
    SELECTORS.forEach((field, index) => snapshot.set(field, state.segments[index].selector));
    snapshot.set(SELECTORS[CS], ram.getUint16(FRAME.cs, true));
    snapshot.set(SELECTORS[SS], ram.getUint16(FRAME.ss, true));
    snapshot.set(GENERAL[RSP], ram.getBigUint64(FRAME.rsp, true));
    snapshot.set(FIELD.rip, ram.getBigUint64(FRAME.rip, true));
    snapshot.set(FIELD.flags, ram.getUint32(FRAME.flags, true));
    snapshot.set(FIELD.errorCode, ram.getUint32(FRAME.errorCode, true));
    snapshot.set(FIELD.vector, haltedVector(cpu));
    snapshot.set(FIELD.cr2, state.cr2);
    snapshot.set(FIELD.x87Control, state.x87Control);
    snapshot.set(FIELD.x87Status, state.x87Status | (state.x87Top << TOP_SHIFT));
    snapshot.bytes[OFFSET.x87Tags] = state.x87Tags;
    snapshot.set(FIELD.mxcsr, state.mxcsr);
    return snapshot;
  }
}
