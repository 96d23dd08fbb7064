/**
 * Writes a region as one Wasm function. Control flow follows the dominator tree, as in Norman Ramsey's
 * "Beyond Relooper": a node with one way in is written in place, and a merge follows the end of a block.
 */

import { PAGE_MASK, PAGE_SIZE } from "../../bus/layout.ts";
import type { Code, Label } from "../../wasm/code.ts";
import type { Value } from "../../wasm/value.ts";
import { CODE_LIMIT } from "../code/look-up.ts";
import type { Transfer } from "../emit/base-emitter.ts";
import { FLAGS_IN_MEMORY } from "../emit/lazy-flags.ts";
import { MODE } from "../mode.ts";
import { Analysis, type RegisterSet } from "./analysis.ts";
import { Exits } from "./exits.ts";
import { JoinLocals, Merge } from "./joins.ts";
import type { ModuleLinks } from "./links.ts";
import { Path, placesIn } from "./path.ts";
import { directTarget, type Edge, isCall, type Node, type Region, type Step } from "./region.ts";
import { StepEmitter } from "./step-emitter.ts";

/** Saving computes the lazy values, which would otherwise nest without bound in straight code. */
const LONGEST_UNSAVED_RUN = 64;
const LAST_16_BIT_OFFSET = 0xffff;

interface Loop {
  readonly label: Label;
  /** The registers that change from turn to turn, and are passed in locals. */
  readonly carried: RegisterSet;
}

export class RegionWriter {
  private readonly analysis: Analysis;
  private readonly exits: Exits;
  private readonly locals: JoinLocals;
  private readonly merges = new Map<Node, Merge>();
  private readonly loops = new Map<Node, Loop>();

  constructor(
    private readonly code: Code,
    private readonly region: Region,
    links: ModuleLinks,
    private readonly exact: boolean,
  ) {
    this.analysis = new Analysis(region);
    this.exits = new Exits(code, region.mode, links);
    this.locals = new JoinLocals(code);
  }

  write(slot: number): void {
    const [entry] = this.region.nodes;
    this.exits.around(slot, () => {
      const path = new Path(this.code, this.exits.pageBit(0, entry.first.host));
      this.exits.yieldIfTooDeep(path, entry.first);
      this.exits.yieldIfSpent(path, entry.first);
      this.checkCodeLimit(path);
      this.writeTree(entry, path);
    });
  }

  /** One check on entry shows that the whole region lies inside CS, and that no jump in it wraps. */
  private checkCodeLimit(path: Path): void {
    const { nodes, mode } = this.region;
    if (mode & (MODE.LONG | MODE.FLAT)) {
      return;
    }
    const [origin] = this.code.parameters;
    const start = origin.add(Math.min(...nodes.map(({ first }) => first.delta)));
    const end = origin.add(Math.max(...nodes.map(({ last }) => last.delta + last.instruction.length - 1)));
    const outside = start.less(0).or(end.above(this.code.load("i32", CODE_LIMIT).toI64()));
    const wraps = mode & MODE.CODE_32 ? 0 : end.above(LAST_16_BIT_OFFSET);
    this.exits.handOverIf(outside.or(wraps), path, nodes[0].first);
  }

  private writeTree(node: Node, path: Path): void {
    if (!node.loop) {
      this.writeNode(node, path);
      return;
    }
    const { carried, constant, callsOut } = this.analysis.loopAt(node);
    this.saveForJoin(node, path);
    this.locals.pass(path, carried);
    for (const place of placesIn(constant)) {
      this.code.compute(path.read(place));
    }
    path.assumeSaved();
    path.known = constant;
    path.flags = FLAGS_IN_MEMORY;
    path.groups = callsOut ? [] : path.groups;
    this.code.loop((label) => {
      this.loops.set(node, { label, carried });
      this.locals.receive(path, carried);
      this.writeNode(node, path);
    });
  }

  /** The steps come before the blocks of the merges, so that what they compute can be used after those. */
  private writeNode(node: Node, path: Path): void {
    const { first } = node;
    if (first.secondPage) {
      this.exits.checkPage(path, first.delta + PAGE_SIZE - (first.host & PAGE_MASK), first.secondPage, first);
    }
    let transfer: Transfer | undefined;
    for (const step of node.steps) {
      transfer = this.writeStep(node, step, path);
    }
    this.withMerges(node.merges, path, () => this.writeTransfer(node, transfer, path));
  }

  /** Writes `body` inside a block for each merge, and each merge after its block. */
  private withMerges(nodes: readonly Node[], path: Path, body: () => void): void {
    const node = nodes.at(-1);
    if (!node) {
      body();
      return;
    }
    let merge!: Merge;
    this.code.block((label) => {
      merge = new Merge(label, path, this.analysis.wantedAt(node), this.locals);
      this.merges.set(node, merge);
      this.withMerges(nodes.slice(0, -1), path, body);
    });
    this.writeTree(node, merge.depart());
  }

  private writeStep(node: Node, step: Step, path: Path): Transfer | undefined {
    if (step.traits.interpreted || step.caution === "careful") {
      this.writeWithInterpreter(node, step, path);
      return undefined;
    }
    const bailIf = (condition: Value): void => {
      if (!this.analysis.defersFlagsAt(step)) {
        path.saveFlags();
      }
      this.exits.handOverIf(condition, path, step);
    };
    const transfer = new StepEmitter(this.exits, path, node, step, bailIf).write();
    if (++path.executed % LONGEST_UNSAVED_RUN === 0) {
      path.save();
    }
    return transfer;
  }

  private writeWithInterpreter(node: Node, step: Step, path: Path): void {
    const { code, exits } = this;
    path.executed++;
    path.save();
    exits.settleBudget(path);
    code.block((done) => {
      if (!step.traits.interpreted) {
        code.block((slow) => {
          new StepEmitter(exits, path, node, step, (condition) =>
            code.branchIfUnlikely(condition, slow),
          ).write();
          path.save();
          code.branch(done);
        });
      }
      exits.interpret(step);
    });
    path.forget();
  }

  private writeTransfer(node: Node, transfer: Transfer | undefined, path: Path): void {
    const { last, next } = node;
    if (transfer?.condition) {
      path.saveRegisters();
      if (!this.analysis.defersFlagsAfter(node)) {
        path.saveFlags();
      }
      this.code.if(transfer.condition, () => this.jump(node, transfer.target, path.fork()));
    } else if (transfer && next && isCall(last.flow)) {
      this.exits.call(path, { rip: transfer.target, host: last.targetHost, delta: directTarget(last) }, next);
      if (this.exact) {
        this.exits.yieldIfSpent(path, next);
      }
    } else if (transfer && next) {
      this.exits.returnInline(path, transfer.target, next);
    } else if (transfer) {
      this.jump(node, transfer.target, path);
    }
    if (next) {
      this.followEdge(node, next, path);
    }
  }

  private jump(node: Node, target: Value, path: Path): void {
    const { last, taken } = node;
    if (taken?.node) {
      this.followEdge(node, taken, path);
    } else if (last.flow === "return") {
      this.exits.return(path, target);
    } else {
      this.exits.jump(path, { rip: target, host: last.targetHost, delta: taken?.delta }, last.frames);
    }
  }

  private followEdge(from: Node, edge: Edge, path: Path): void {
    const { node, delta, host } = edge;
    if (!node) {
      this.exits.jump(path, { rip: this.exits.ripAt(delta), host, delta }, edge.frames);
      return;
    }
    this.exits.checkPage(path, delta, node.first.host, edge);
    const loop = node.order <= from.order ? this.loops.get(node) : undefined;
    const merge = this.merges.get(node);
    if (loop) {
      this.saveForJoin(node, path);
      this.exits.yieldIfSpent(path, edge);
      this.locals.pass(path, loop.carried);
      this.code.branch(loop.label);
    } else if (merge) {
      this.saveForJoin(node, path);
      merge.arrive(path);
      this.code.branch(merge.label);
    } else {
      this.writeTree(node, path);
    }
  }

  private saveForJoin(node: Node, path: Path): void {
    path.saveRegisters();
    if (!this.analysis.ignoresFlags(node)) {
      path.saveFlags();
    }
    this.exits.settleBudget(path);
  }
}
