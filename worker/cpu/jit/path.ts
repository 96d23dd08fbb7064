import type { Code } from "../../wasm/code.ts";
import type { Value } from "../../wasm/value.ts";
import { XMM_BANK } from "../emit/base-emitter.ts";
import { FLAGS_IN_MEMORY, type FlagKnowledge, storeFlags } from "../emit/lazy-flags.ts";
import { ARRAYS, REGISTER_SIZE, VECTOR_SIZE } from "../state.ts";
import type { AccessGroup } from "./access-group.ts";
import type { RegisterSet } from "./analysis.ts";

export function typeOfRegister(place: number): "i64" | "v128" {
  return place < XMM_BANK ? "i64" : "v128";
}

function addressOf(place: number): number {
  return place < XMM_BANK
    ? ARRAYS.general + place * REGISTER_SIZE
    : ARRAYS.xmm + (place - XMM_BANK) * VECTOR_SIZE;
}

export function placesIn(set: RegisterSet): number[] {
  const places: number[] = [];
  for (let rest = set; rest !== 0; rest &= rest - 1) {
    places.push(31 - Math.clz32(rest & -rest));
  }
  return places;
}

/**
 * What is known along one path through a region. Registers are read once and then kept in locals. Changed
 * ones are stored before the next point at which the region may be left. A store costs the host next to
 * nothing, and in return an exit has no registers to write back, which keeps regions small.
 */
export class Path {
  flags: FlagKnowledge = FLAGS_IN_MEMORY;
  flagsUnsaved = false;
  /** Instructions that have not yet been taken from the budget. */
  executed = 0;
  groups: readonly AccessGroup[] = [];
  known: RegisterSet = 0;
  private unsaved: RegisterSet = 0;
  private registers: Value[] = [];

  constructor(
    private readonly code: Code,
    /** One bit for each of the region's pages that is known to be mapped as it was when compiled. */
    public checkedPages: number,
  ) {}

  fork(): Path {
    const copy = Object.assign(new Path(this.code, 0), this);
    copy.registers = [...this.registers];
    return copy;
  }

  read(place: number): Value {
    if (!(this.known & (1 << place))) {
      this.assume(place, this.code.load(typeOfRegister(place), addressOf(place)));
    }
    return this.registers[place];
  }

  write(place: number, value: Value): void {
    this.assume(place, value);
    this.unsaved |= 1 << place;
  }

  /** Takes note of a value that is also in memory. */
  assume(place: number, value: Value): void {
    this.registers[place] = value;
    this.known |= 1 << place;
  }

  saveRegisters(): void {
    for (const place of placesIn(this.unsaved)) {
      this.code.store(typeOfRegister(place), addressOf(place), this.registers[place]);
    }
    this.unsaved = 0;
  }

  saveFlags(): void {
    this.saveFlagsAside();
    this.flagsUnsaved = false;
  }

  /** Stores the flags in a branch that does not come back. */
  saveFlagsAside(): void {
    if (this.flagsUnsaved) {
      storeFlags(this.code, this.flags);
    }
  }

  save(): void {
    this.saveRegisters();
    this.saveFlags();
  }

  /** Where paths meet, each has saved what it had to. */
  assumeSaved(): void {
    this.unsaved = 0;
    this.flagsUnsaved = false;
    this.executed = 0;
  }

  /** After a call, which may have changed anything but the mappings of code. */
  forget(): void {
    this.known = 0;
    this.flags = FLAGS_IN_MEMORY;
    this.groups = [];
  }
}
