import { PAGE_MASK, PAGE_SHIFT } from "../../bus/layout.ts";
import type { Code, Label, Variable } from "../../wasm/code.ts";
import { i32, i64, type Value } from "../../wasm/value.ts";
import { afterRegion, DEEPEST_CALL, DEPARTURE, runRecord } from "../code/dispatch.ts";
import { CODE_LIMIT, codeAddress, lookUpCode } from "../code/look-up.ts";
import { OUTCOME } from "../interpreter/record.ts";
import { MODE } from "../mode.ts";
import { loadBudget } from "../slice.ts";
import { STATE } from "../state.ts";
import { ANYWHERE, LINKS, type ModuleLinks } from "./links.ts";
import type { Path } from "./path.ts";
import type { Place, Step } from "./region.ts";

/** One constant describes an exit: from the top, its distance from the entry, a count and a departure. */
const EXIT = { EXECUTED_SHIFT: DEPARTURE.SLOT_SHIFT, DELTA_SHIFT: 20 } as const;
const TRACKED_PAGES = 31;

/** Where a jump or call goes: the offset, a guess at its host address, and its distance if that is fixed. */
export interface Destination {
  readonly rip: Value;
  readonly host: number | undefined;
  readonly delta: number | undefined;
}

/** Writes every way out of a region, and keeps the count of instructions. */
export class Exits {
  private readonly origin: Value;
  private readonly depth: Value;
  private readonly budget: Variable;
  private readonly exit: Variable;
  private readonly departure: Variable;
  private readonly context: Value;
  /** In the order of their bits in `Path.checkedPages`. `start` is a distance from the entry. */
  private readonly pages: { start: number; number: number }[] = [];
  /** Stores RIP and the budget from `exit`, then departs. */
  private toExit!: Label;
  private toDeparture!: Label;

  constructor(
    readonly code: Code,
    readonly mode: number,
    private readonly links: ModuleLinks,
  ) {
    [this.origin, this.depth] = code.parameters;
    this.budget = code.variable("i32", loadBudget(code));
    this.exit = code.variable("i64");
    this.departure = code.variable("i32");
    this.context = code.load("i32", STATE.context.address);
  }

  /** Writes the region's body, and after it the exit that all its paths share. */
  around(slot: number, body: () => void): void {
    const { code } = this;
    code.block((toDeparture) => {
      code.block((toExit) => {
        this.toExit = toExit;
        this.toDeparture = toDeparture;
        body();
      });
      const exit = code.get(this.exit);
      const low = exit.toI32().and((1 << EXIT.DELTA_SHIFT) - 1);
      this.storeRip(this.wrap(this.origin.add(exit.shiftRightSigned(EXIT.DELTA_SHIFT))));
      this.storeBudget(this.budget.live.subtract(low.shiftRight(EXIT.EXECUTED_SHIFT)));
      code.set(this.departure, low.and((1 << EXIT.EXECUTED_SHIFT) - 1));
    });
    code.tailCall(afterRegion, this.origin, this.departure.live.or(slot << DEPARTURE.SLOT_SHIFT), this.depth);
  }

  ripAt(delta: number): Value {
    return this.wrap(this.origin.add(delta));
  }

  /** If `condition` holds, has the interpreter take over. */
  handOverIf(condition: Value, path: Path, place: Place): void {
    this.exitIf(condition, path, place, DEPARTURE.HAND_OVER);
  }

  yieldIfTooDeep(path: Path, place: Place): void {
    this.exitIf(this.depth.above(DEEPEST_CALL), path, place, OUTCOME.JUMP);
  }

  yieldIfSpent(path: Path, place: Place): void {
    this.settleBudget(path);
    this.exitIf(this.budget.live.lessOrEqual(0), path, place, DEPARTURE.SPENT);
  }

  /** Hands over at `place` unless the code at `delta` is still at `host`. */
  checkPage(path: Path, delta: number, host: number, place: Place): void {
    const bit = this.pageBit(delta, host);
    if (!(path.checkedPages & bit)) {
      const found = this.lookUp(this.ripAt(delta));
      this.handOverIf(found.missed, path, place);
      this.handOverIf(found.host.notEqual(host), path, place);
      path.checkedPages |= bit;
    }
  }

  /** Stands for the claim that the page at a distance from the entry is the one that holds `host`. */
  pageBit(delta: number, host: number): number {
    const page = { start: delta - (host & PAGE_MASK), number: host >>> PAGE_SHIFT };
    let index = this.pages.findIndex(({ start, number }) => start === page.start && number === page.number);
    index = index < 0 ? this.pages.push(page) - 1 : index;
    return index < TRACKED_PAGES ? 1 << index : 0;
  }

  /** `frames` counts the inlined calls that have yet to return. */
  jump(path: Path, destination: Destination, frames: number): void {
    this.saveAll(path);
    if (frames === 0) {
      this.code.tailCallSlot(LINKS, this.link(path, destination), destination.rip, this.depth);
    } else {
      this.storeRip(destination.rip);
      this.departIf(i32(1), i32(OUTCOME.JUMP), frames);
    }
  }

  /** Goes on only if the guest comes back to `site`, with the same code and mappings. */
  call(path: Path, destination: Destination, site: Place): void {
    const { code } = this;
    this.saveAll(path);
    const segment = this.codeSegment();
    code.runSlot(LINKS, this.link(path, destination), destination.rip, this.depth.add(1));
    path.forget();
    const jump = i32(OUTCOME.JUMP);
    this.departIf(code.load("i64", STATE.rip.address).notEqual(this.ripAt(site.delta)), jump, site.frames);
    this.departIf(code.load("i32", STATE.context.address).notEqual(this.context), jump, site.frames);
    if (segment) {
      this.departIf(segment.notEqual(this.codeSegment() ?? 0), jump, site.frames);
    }
    code.set(this.budget, loadBudget(code));
  }

  return(path: Path, target: Value): void {
    this.saveAll(path);
    this.storeRip(target);
    this.code.return();
  }

  /** Goes on only if an inlined function returns to its call's `site`. */
  returnInline(path: Path, target: Value, site: Place): void {
    this.code.ifUnlikely(target.notEqual(this.ripAt(site.delta)), () =>
      this.jump(path.fork(), { rip: target, host: undefined, delta: undefined }, site.frames),
    );
  }

  /** Has the interpreter run one step, whose state is saved, and goes on if nothing came of it. */
  interpret(step: Step): void {
    const { code } = this;
    this.storeRip(this.ripAt(step.delta));
    this.storeBudget(this.budget.live);
    const outcome = code.call(runRecord, i32(step.record));
    this.departIf(step.flow === "stop" ? i32(1) : outcome, outcome, step.frames);
    code.set(this.budget, loadBudget(code));
  }

  settleBudget(path: Path): void {
    if (path.executed > 0) {
      this.code.set(this.budget, this.budget.live.subtract(path.executed));
      path.executed = 0;
    }
  }

  private exitIf(condition: Value, path: Path, { delta, frames }: Place, reason: number): void {
    const low = (path.executed << EXIT.EXECUTED_SHIFT) | (frames << DEPARTURE.FRAMES_SHIFT) | reason;
    path.saveRegisters();
    this.code.ifUnlikely(condition, () => {
      path.saveFlagsAside();
      this.code.set(this.exit, delta * (1 << EXIT.DELTA_SHIFT) + low);
      this.code.branch(this.toExit);
    });
  }

  private departIf(condition: Value, outcome: Value, frames: number): void {
    this.code.set(this.departure, outcome.or(frames << DEPARTURE.FRAMES_SHIFT));
    if (condition.known) {
      this.code.branch(this.toDeparture);
    } else {
      this.code.branchIfUnlikely(condition, this.toDeparture);
    }
  }

  private link(path: Path, { rip, host, delta }: Destination): Value {
    const slotFor = (target: number): Value => i32(this.links.slotFor(target, this.mode));
    if (host === undefined) {
      return slotFor(ANYWHERE);
    }
    const mayWrap = !(this.mode & (MODE.LONG | MODE.FLAT));
    if (delta !== undefined && !mayWrap && path.checkedPages & this.pageBit(delta, host)) {
      return slotFor(host);
    }
    const found = this.lookUp(rip);
    const anywhere = slotFor(ANYWHERE);
    return found.missed.select(anywhere, found.host.equal(host).select(slotFor(host), anywhere));
  }

  private lookUp(rip: Value): ReturnType<typeof lookUpCode> {
    return lookUpCode(this.code, codeAddress(this.code, rip, this.mode), this.mode);
  }

  /** CS's limit above its base, where those can change within a mode. */
  private codeSegment(): Value | undefined {
    if (this.mode & (MODE.LONG | MODE.FLAT)) {
      return undefined;
    }
    const limit = this.code.load("i32", CODE_LIMIT);
    return limit
      .toI64()
      .shiftLeft(32)
      .or(codeAddress(this.code, i64(0), this.mode));
  }

  private wrap(rip: Value): Value {
    return this.mode & MODE.LONG ? rip : rip.toI32().toI64();
  }

  private saveAll(path: Path): void {
    path.save();
    this.storeBudget(this.budget.live.subtract(path.executed));
    path.executed = 0;
  }

  private storeBudget(budget: Value): void {
    this.code.store("i32", STATE.budget.address, budget);
  }

  private storeRip(rip: Value): void {
    this.code.store("i64", STATE.rip.address, rip);
  }
}
