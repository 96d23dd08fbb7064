/**
 * Writes a region as one Wasm function. Control flow follows the dominator tree, as in Norman Ramsey's
 * "Beyond Relooper": a node with one way in is written in place, and a merge follows the end of a block.
 */

import { PAGE_MASK, PAGE_SHIFT } from "../../bus/layout.ts";
import type { Code, Label, Variable } from "../../wasm/code.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { codeAddress, DEEPEST_CALL, follow, handOver, lookUpCode, runRecord } from "../code/dispatch.ts";
import type { Transfer } from "../emit/base-emitter.ts";
import { OUTCOME } from "../interpreter/record.ts";
import { MODE } from "../mode.ts";
import { loadBudget } from "../slice.ts";
import { ARRAYS, CS, SEGMENT, SEGMENT_SIZE, STATE } from "../state.ts";
import { Analysis, type RegisterSet } from "./analysis.ts";
import { ANYWHERE, LINKS, type ModuleLinks } from "./links.ts";
import { Path, placesIn, typeOfRegister } from "./path.ts";
import { directTarget, type Edge, isCall, type Node, type Region, type Step } from "./region.ts";
import { StepEmitter, type Surroundings } from "./step-emitter.ts";

/** An exit is described by one constant: a distance from the entry, above a count of instructions. */
const EXECUTED_BITS = 12;
const TRACKED_PAGES = 31;
const CODE_LIMIT = ARRAYS.segments + CS * SEGMENT_SIZE + SEGMENT.limit.address;

/** A place that several edges lead to, and what all of them have in common. */
interface Join {
  readonly label: Label;
  registers: RegisterSet;
  checkedPages: number;
}

export class RegionWriter implements Surroundings {
  readonly mode: number;
  private readonly origin: Value;
  private readonly depth: Value;
  private readonly analysis: Analysis;
  private readonly budget: Variable;
  private readonly exit: Variable;
  private readonly outcome: Variable;
  private readonly context: Value;
  private readonly joinLocals: Variable[] = [];
  private readonly merges = new Map<Node, Join>();
  private readonly loops = new Map<Node, Join>();
  /** In the order of their bits in `checkedPages`. `start` is a distance from the entry. */
  private readonly pages: { start: number; number: number }[] = [];
  private toInterpreter!: Label;
  private toOutcome!: Label;

  constructor(
    readonly code: Code,
    private readonly region: Region,
    private readonly slot: number,
    private readonly links: ModuleLinks,
  ) {
    this.mode = region.mode;
    [this.origin, this.depth] = code.parameters;
    this.analysis = new Analysis(region);
    this.budget = code.variable("i32", loadBudget(code));
    this.exit = code.variable("i64");
    this.outcome = code.variable("i32");
    this.context = code.load("i32", STATE.context.address);
  }

  write(): void {
    const { code } = this;
    code.block((toInterpreter) => {
      code.block((toOutcome) => {
        this.toInterpreter = toInterpreter;
        this.toOutcome = toOutcome;
        const path = new Path(code, this.pageBit(0, this.region.blocks[0].host));
        this.yieldIf(this.depth.above(DEEPEST_CALL), path, 0);
        this.yieldIf(this.budget.live.lessOrEqual(0), path, 0);
        this.checkCodeLimit(path);
        this.writeTree(this.region.nodes[0], path);
      });
      code.tailCall(follow, this.outcome.live, this.depth);
    });
    const exit = code.get(this.exit);
    this.storeRip(this.wrap(this.origin.add(exit.shiftRightSigned(EXECUTED_BITS))));
    this.storeBudget(this.budget.live.subtract(exit.toI32().and((1 << EXECUTED_BITS) - 1)));
    code.tailCall(handOver, i32(this.slot), this.depth);
  }

  ripAt(delta: number): Value {
    return this.wrap(this.origin.add(delta));
  }

  private wrap(rip: Value): Value {
    return this.mode & MODE.LONG ? rip : rip.toI32().toI64();
  }

  /** One check on entry shows that the whole region lies inside CS, and that no jump in it wraps. */
  private checkCodeLimit(path: Path): void {
    if (this.mode & (MODE.LONG | MODE.FLAT)) {
      return;
    }
    const { nodes } = this.region;
    const first = this.origin.add(Math.min(...nodes.map((node) => node.steps[0].delta)));
    const last = this.origin.add(
      Math.max(...nodes.map(({ last }) => last.delta + last.instruction.length - 1)),
    );
    const outside = first.less(0).or(last.above(this.code.load("i32", CODE_LIMIT).toI64()));
    this.exitIf(this.mode & MODE.CODE_32 ? outside : outside.or(last.above(0xffff)), path, 0);
  }

  private writeTree(node: Node, path: Path): void {
    if (!node.loop) {
      this.writeWithin(node, node.merges.length, path);
      return;
    }
    const registers = this.analysis.carriedBy(node);
    this.prepareJoin(node, path, registers);
    this.code.loop((label) => {
      const join = { label, registers, checkedPages: path.checkedPages };
      this.loops.set(node, join);
      this.writeWithin(node, node.merges.length, this.pathFrom(join));
    });
  }

  /** Writes a node inside a block for each of its first `count` merges, each followed by that merge. */
  private writeWithin(node: Node, count: number, path: Path): void {
    if (count === 0) {
      this.writeNode(node, path);
      return;
    }
    const merge = node.merges[count - 1];
    let join!: Join;
    this.code.block((label) => {
      join = { label, registers: this.analysis.wantedAt(merge), checkedPages: -1 };
      this.merges.set(merge, join);
      this.writeWithin(node, count - 1, path);
    });
    this.writeTree(merge, this.pathFrom(join));
  }

  private writeNode(node: Node, path: Path): void {
    const [first] = node.steps;
    if (first.secondPage) {
      const intoSecondPage = PAGE_MASK + 1 - (first.host & PAGE_MASK);
      this.checkPage(path, first.delta + intoSecondPage, first.secondPage, first.delta);
    }
    let transfer: Transfer | undefined;
    for (const step of node.steps) {
      transfer = this.writeStep(node, step, path);
    }
    if (node.last.flow === "stop") {
      this.code.branch(this.toOutcome);
    } else {
      this.writeTransfer(node, transfer, path);
    }
  }

  private writeStep(node: Node, step: Step, path: Path): Transfer | undefined {
    if (!step.traits.interpreted && !step.careful) {
      const bailIf = (condition: Value): void => {
        if (!this.analysis.defersFlagsAt(step)) {
          path.saveFlags();
        }
        this.exitIf(condition, path, step.delta);
      };
      const transfer = new StepEmitter(this, path, node, step, bailIf).write();
      path.executed++;
      return transfer;
    }
    path.executed++;
    path.save();
    this.settleBudget(path);
    this.code.block((done) => {
      if (!step.traits.interpreted) {
        this.tryInline(node, step, path, done);
      }
      this.interpretStep(step);
    });
    path.forget();
    return undefined;
  }

  /** Branches to `done` if the step needed no help, and otherwise falls through. */
  private tryInline(node: Node, step: Step, path: Path, done: Label): void {
    const { code } = this;
    code.block((slow) => {
      new StepEmitter(this, path, node, step, (condition) => code.branchIfUnlikely(condition, slow)).write();
      path.save();
      code.branch(done);
    });
  }

  private interpretStep(step: Step): void {
    const { code } = this;
    this.storeRip(this.ripAt(step.delta));
    this.storeBudget(this.budget.live);
    code.set(this.outcome, code.call(runRecord, i32(step.record)));
    code.branchIfUnlikely(this.outcome.live, this.toOutcome);
    code.set(this.budget, loadBudget(code));
  }

  private writeTransfer(node: Node, transfer: Transfer | undefined, path: Path): void {
    const { flow } = node.last;
    if (transfer?.condition) {
      path.saveRegisters();
      if (!this.analysis.defersFlagsAfter(node)) {
        path.saveFlags();
      }
      this.code.if(transfer.condition, () => this.jump(node, transfer, path.fork()));
    } else if (transfer && isCall(flow)) {
      this.call(node, transfer, path);
    } else if (transfer) {
      this.jump(node, transfer, path);
    }
    if (node.next) {
      this.followEdge(node, node.next, path);
    }
  }

  private jump(node: Node, { flow, target }: Transfer, path: Path): void {
    if (node.taken?.node) {
      this.followEdge(node, node.taken, path);
    } else if (flow === "return") {
      this.saveAll(path);
      this.storeRip(target);
      this.code.return();
    } else {
      this.leave(target, this.link(path, target, node.last.targetHost, node.taken?.delta), path);
    }
  }

  private call({ last }: Node, { target }: Transfer, path: Path): void {
    const { code } = this;
    this.saveAll(path);
    code.runSlot(
      LINKS,
      this.link(path, target, last.targetHost, directTarget(last)),
      target,
      this.depth.add(1),
    );
    path.forget();
    const elsewhere = code
      .load("i64", STATE.rip.address)
      .notEqual(this.ripAt(last.delta + last.instruction.length));
    code.set(this.outcome, OUTCOME.JUMP);
    code.branchIfUnlikely(elsewhere, this.toOutcome);
    code.branchIfUnlikely(code.load("i32", STATE.context.address).notEqual(this.context), this.toOutcome);
    code.set(this.budget, loadBudget(code));
  }

  private followEdge(from: Node, { node, delta }: Edge, path: Path): void {
    if (!node) {
      const { host, delta: lastDelta } = from.last;
      const guess =
        (host & PAGE_MASK) + delta - lastDelta <= PAGE_MASK ? host + delta - lastDelta : undefined;
      this.leave(this.ripAt(delta), this.link(path, this.ripAt(delta), guess, delta), path);
      return;
    }
    this.checkPage(path, delta, node.steps[0].host, delta);
    const loop = node.order <= from.order ? this.loops.get(node) : undefined;
    const merge = this.merges.get(node);
    if (loop) {
      this.closeLoop(node, loop, path);
    } else if (merge) {
      merge.registers &= path.known;
      merge.checkedPages &= path.checkedPages;
      this.prepareJoin(node, path, merge.registers);
      this.code.branch(merge.label);
    } else {
      this.writeTree(node, path);
    }
  }

  private closeLoop(header: Node, { label, registers }: Join, path: Path): void {
    this.saveForJoin(header, path);
    this.yieldIf(this.budget.live.lessOrEqual(0), path, header.steps[0].delta);
    this.prepareJoin(header, path, registers);
    this.code.branch(label);
  }

  private saveForJoin(node: Node, path: Path): void {
    path.saveRegisters();
    if (!this.analysis.ignoresFlags(node)) {
      path.saveFlags();
    }
    this.settleBudget(path);
  }

  private prepareJoin(node: Node, path: Path, registers: RegisterSet): void {
    this.saveForJoin(node, path);
    const places = placesIn(registers).filter(
      (place) => path.read(place).local !== this.joinLocal(place).live.local,
    );
    this.code.setAll(
      places.map((place) => this.joinLocal(place)),
      places.map((place) => path.read(place)),
    );
  }

  private pathFrom({ registers, checkedPages }: Join): Path {
    const path = new Path(this.code, checkedPages);
    for (const place of placesIn(registers)) {
      path.assume(place, this.joinLocal(place).live.alias());
    }
    return path;
  }

  private joinLocal(place: number): Variable {
    this.joinLocals[place] ??= this.code.variable(typeOfRegister(place));
    return this.joinLocals[place];
  }

  /** Leaves at `exitDelta` unless the code at `delta` is still at `host`. */
  private checkPage(path: Path, delta: number, host: number, exitDelta: number): void {
    const bit = this.pageBit(delta, host);
    if (!(path.checkedPages & bit)) {
      this.exitIf(this.isElsewhere(this.ripAt(delta), host), path, exitDelta);
      path.checkedPages |= bit;
    }
  }

  /** Stands for the claim that the page at a distance from the entry is the one that holds `host`. */
  private pageBit(delta: number, host: number): number {
    const page = { start: delta - (host & PAGE_MASK), number: host >>> PAGE_SHIFT };
    let index = this.pages.findIndex(({ start, number }) => start === page.start && number === page.number);
    index = index < 0 ? this.pages.push(page) - 1 : index;
    return index < TRACKED_PAGES ? 1 << index : 0;
  }

  private isElsewhere(rip: Value, host: number): Value {
    const found = lookUpCode(this.code, codeAddress(this.code, rip, this.mode), this.mode);
    return found.missed.or(found.host.notEqual(host));
  }

  /** The slot to go through for `target`, which may be at `host`, and may lie at a known distance. */
  private link(path: Path, target: Value, host: number | undefined, delta: number | undefined): Value {
    if (host === undefined) {
      return i32(this.links.slotFor(ANYWHERE, this.mode));
    }
    const direct = i32(this.links.slotFor(host, this.mode));
    const wraps = !(this.mode & (MODE.LONG | MODE.FLAT));
    if (delta !== undefined && !wraps && path.checkedPages & this.pageBit(delta, host)) {
      return direct;
    }
    return this.isElsewhere(target, host).select(i32(this.links.slotFor(ANYWHERE, this.mode)), direct);
  }

  /** If `condition` holds, goes back to the run loop, which will go on at `delta`. */
  private yieldIf(condition: Value, path: Path, delta: number): void {
    this.code.ifUnlikely(condition, () => {
      this.saveAll(path.fork());
      this.storeRip(this.ripAt(delta));
      this.code.set(this.outcome, OUTCOME.JUMP);
      this.code.branch(this.toOutcome);
    });
  }

  /** If `condition` holds, has the interpreter take over at `delta`. */
  private exitIf(condition: Value, path: Path, delta: number): void {
    path.saveRegisters();
    this.code.ifUnlikely(condition, () => {
      path.saveFlagsAside();
      this.code.set(this.exit, delta * (1 << EXECUTED_BITS) + path.executed);
      this.code.branch(this.toInterpreter);
    });
  }

  private leave(target: Value, link: Value, path: Path): void {
    this.saveAll(path);
    this.code.tailCallSlot(LINKS, link, target, this.depth);
  }

  private saveAll(path: Path): void {
    path.save();
    this.storeBudget(this.budget.live.subtract(path.executed));
    path.executed = 0;
  }

  private settleBudget(path: Path): void {
    if (path.executed > 0) {
      this.code.set(this.budget, this.budget.live.subtract(path.executed));
      path.executed = 0;
    }
  }

  private storeBudget(budget: Value): void {
    this.code.store("i32", STATE.budget.address, budget);
  }

  private storeRip(rip: Value): void {
    this.code.store("i64", STATE.rip.address, rip);
  }
}
