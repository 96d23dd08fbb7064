/** Carries registers over the places where paths meet. */

import type { Code, Label, Variable } from "../../wasm/code.ts";
import { FLAGS_IN_MEMORY } from "../emit/lazy-flags.ts";
import type { RegisterSet } from "./analysis.ts";
import { type Path, placesIn, typeOfRegister } from "./path.ts";

/** One local for each register, through which every join of a region passes it. */
export class JoinLocals {
  private readonly locals: Variable[] = [];

  constructor(private readonly code: Code) {}

  pass(path: Path, registers: RegisterSet): void {
    for (const place of placesIn(registers)) {
      this.code.set(this.local(place), path.read(place));
    }
  }

  receive(path: Path, registers: RegisterSet): void {
    for (const place of placesIn(registers)) {
      path.assume(place, this.code.get(this.local(place)));
    }
  }

  private local(place: number): Variable {
    this.locals[place] ??= this.code.variable(typeOfRegister(place));
    return this.locals[place];
  }
}

/** A node with several ways in. It starts with whatever all of them still have from its dominator. */
export class Merge {
  private readonly common: Path;
  /** The registers that every path so far has passed in locals. */
  private passed: RegisterSet;

  constructor(
    readonly label: Label,
    dominator: Path,
    wanted: RegisterSet,
    private readonly locals: JoinLocals,
  ) {
    this.common = dominator.fork();
    this.common.known &= wanted;
    this.common.checkedPages = -1;
    this.passed = wanted;
  }

  /** Takes in a path whose state is saved. */
  arrive(path: Path): void {
    const { common } = this;
    this.passed &= path.known;
    this.locals.pass(path, this.passed);
    for (const place of placesIn(common.known)) {
      if (!(path.known & (1 << place)) || path.read(place) !== common.read(place)) {
        common.known &= ~(1 << place);
      }
    }
    common.groups = common.groups.filter((group) => path.groups.includes(group));
    common.flags = path.flags === common.flags ? common.flags : FLAGS_IN_MEMORY;
    common.checkedPages &= path.checkedPages;
  }

  /** The path that goes on from the merge. */
  depart(): Path {
    this.common.assumeSaved();
    this.locals.receive(this.common, this.passed & ~this.common.known);
    return this.common;
  }
}
