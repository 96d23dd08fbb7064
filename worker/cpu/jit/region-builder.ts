/** Chooses the code of a region by following direct jumps from a hot block, and calls into small functions. */

import { PAGE_MASK, PAGE_SHIFT, PAGE_SIZE } from "../../bus/layout.ts";
import type { Block } from "../code/block-cache.ts";
import type { Instruction } from "../decode/instruction.ts";
import type { Traits } from "../interpreter/traits.ts";
import { structure } from "./control-flow.ts";
import { type Caution, directTarget, type Edge, isCall, Node, type Region, type Step } from "./region.ts";

export const MOST_STEPS = 600;
/** A block counts as at least this many steps, which bounds how deep the region's writer recurses. */
const LEAST_BLOCK_WEIGHT = 3;
/** The size of a function that is worth inlining, with whatever it inlines itself. */
const MOST_INLINED_STEPS = 80;
const DEEPEST_INLINING = 3;

/** Further than this, a distance might not fit a small constant. */
const FARTHEST = 1 << 29;

/** What the builder may know of the guest's code and its past. Every host address is only a guess. */
export interface RegionSource {
  /** The host address of the code at a distance from the entry. */
  hostAt(delta: number): number | undefined;
  /** The host address that a block mostly went on to. */
  usualSuccessor(block: Block): number | undefined;
  /** The block at a host address, if it is worth including. */
  blockAt(host: number): Block | undefined;
  /** Whether the call that ends a block should be inlined, if it can be. */
  inlinesCallOf(block: Block): boolean;
  instructionsOf(block: Block): Instruction[];
  traitsOf(instruction: Instruction): Traits;
  cautionAt(host: number): Caution;
}

/** The part of a region that belongs to one guest function: the outermost, or an inlined one. */
class Body {
  /** By distance from the region's entry, the first being where the body starts. */
  readonly blocks = new Map<number, Block>();
  readonly steps = new Map<number, Step>();
  readonly callees = new Map<Step, Body>();
  size = 0;
  /** Whether it left out a block for lack of room. */
  overflows = false;

  constructor(
    private readonly source: RegionSource,
    private readonly frames: number,
    private readonly returnDelta?: number,
  ) {}

  explore(start: number, first: Block, room: number): void {
    const calls = new Map<Step, Block>();
    this.blocks.set(start, first);
    this.size = weightOf(first);
    for (const [delta, block] of this.blocks) {
      const last = this.addSteps(delta, block);
      this.consider(takenDelta(last), last.targetHost, room);
      if (!this.returnsThrough(last)) {
        this.consider(last.continuation, hostNear(this.source, last, last.continuation), room);
      }
      if (last.flow === "call") {
        calls.set(last, block);
      }
    }
    for (const [call, block] of calls) {
      if (this.frames < DEEPEST_INLINING && this.source.inlinesCallOf(block)) {
        this.tryInlining(call, Math.min(room - this.size, MOST_INLINED_STEPS));
      }
    }
  }

  get allBlocks(): Block[] {
    return [...this.blocks.values(), ...[...this.callees.values()].flatMap((callee) => callee.allBlocks)];
  }

  /** Makes the nodes, and gives the first. Blocks overlap where a jump lands inside one. Nodes never do. */
  connect(returnSite?: Node): Node {
    const nodes = new Map([...this.blocks.keys()].map((start) => [start, new Node()]));
    const edgeTo = (delta: number | undefined, host: number | undefined): Edge | undefined =>
      delta === undefined ? undefined : { delta, host, frames: this.frames, node: nodes.get(delta) };
    for (const [start, node] of nodes) {
      node.steps.push(...this.runFrom(start, nodes));
      const { last } = node;
      node.taken = edgeTo(takenDelta(last), last.targetHost);
      node.next = edgeTo(last.continuation, hostNear(this.source, last, last.continuation));
      const callee = this.callees.get(last);
      if (callee && node.taken) {
        node.taken = { ...node.taken, frames: callee.frames, node: callee.connect(node.next?.node) };
        node.next = undefined;
      } else if (this.returnsThrough(last) && node.next) {
        node.next = { ...node.next, frames: this.frames - 1, node: returnSite };
      }
    }
    const [first] = nodes.values();
    return first;
  }

  private runFrom(start: number, leaders: ReadonlyMap<number, Node>): Step[] {
    const run: Step[] = [];
    let step = this.steps.get(start);
    while (step) {
      run.push(step);
      const following: number = step.delta + step.instruction.length;
      const sharesPage = (step.host + step.instruction.length) >>> PAGE_SHIFT === step.host >>> PAGE_SHIFT;
      step =
        step.flow === "next" && sharesPage && !leaders.has(following) ? this.steps.get(following) : undefined;
    }
    return run;
  }

  private consider(delta: number | undefined, host: number | undefined, room: number): void {
    if (delta === undefined || host === undefined || this.blocks.has(delta) || Math.abs(delta) > FARTHEST) {
      return;
    }
    const block = this.source.blockAt(host);
    if (block && this.size + weightOf(block) <= room) {
      this.size += weightOf(block);
      this.blocks.set(delta, block);
    } else if (block) {
      this.overflows = true;
    }
  }

  private tryInlining(call: Step, room: number): void {
    const start = directTarget(call);
    const first = call.targetHost === undefined ? undefined : this.source.blockAt(call.targetHost);
    const returns = call.continuation !== undefined && this.blocks.has(call.continuation);
    if (start === undefined || Math.abs(start) > FARTHEST || !first || weightOf(first) > room || !returns) {
      return;
    }
    const callee = new Body(this.source, this.frames + 1, call.continuation);
    callee.explore(start, first, room);
    if (!callee.overflows && [...callee.steps.values()].some((step) => callee.returnsThrough(step))) {
      call.flow = "jump";
      this.callees.set(call, callee);
      this.size += callee.size;
    }
  }

  /** An inlined function's indirect jump counts as a call, which returns to that function's caller. */
  private returnsThrough({ traits: { flow } }: Step): boolean {
    return this.frames > 0 && (flow === "return" || flow === "indirectJump");
  }

  /** Gives the block's last step. */
  private addSteps(start: number, block: Block): Step {
    let delta = start;
    let step: Step | undefined;
    for (const [position, instruction] of this.source.instructionsOf(block).entries()) {
      step = this.steps.get(delta) ?? this.describe(block, position, instruction, delta, delta - start);
      this.steps.set(delta, step);
      delta += instruction.length;
    }
    return step as Step;
  }

  private describe(
    block: Block,
    position: number,
    instruction: Instruction,
    delta: number,
    offset: number,
  ): Step {
    const traits = this.source.traitsOf(instruction);
    const host = block.host + offset;
    // A call of the next instruction only fetches its address.
    const flow = traits.flow === "call" && instruction.immediate === 0 ? "jump" : traits.flow;
    const caution = this.source.cautionAt(host);
    const step: Step = {
      instruction,
      traits,
      flow,
      delta,
      host,
      frames: this.frames,
      secondPage: block.secondPage,
      record: block.recordAddress(position),
      caution: caution === "careful" && flow !== "next" ? "alone" : caution,
      targetHost: undefined,
      continuation:
        flow === "next" || flow === "branch" || isCall(flow) ? delta + instruction.length : undefined,
    };
    if (this.returnsThrough(step)) {
      step.continuation = this.returnDelta;
      step.flow = flow === "return" ? flow : "indirectCall";
    }
    step.targetHost = likelyTarget(this.source, step, block);
    return step;
  }
}

function weightOf(block: Block): number {
  return Math.max(block.count, LEAST_BLOCK_WEIGHT);
}

function takenDelta(step: Step): number | undefined {
  return isCall(step.flow) ? undefined : directTarget(step);
}

function hostNear(source: RegionSource, step: Step, delta: number | undefined): number | undefined {
  if (delta === undefined) {
    return undefined;
  }
  const offset = (step.host & PAGE_MASK) + delta - step.delta;
  return offset >= 0 && offset < PAGE_SIZE ? step.host + delta - step.delta : source.hostAt(delta);
}

function likelyTarget(source: RegionSource, step: Step, block: Block): number | undefined {
  const { flow } = step.traits;
  if (flow === "indirectJump" || flow === "indirectCall") {
    return source.usualSuccessor(block);
  }
  const delta = directTarget(step);
  const mapped = hostNear(source, step, delta);
  if (delta === undefined || mapped !== undefined) {
    return mapped;
  }
  const usual = source.usualSuccessor(block);
  return usual !== undefined && ((usual - step.host + step.delta - delta) & PAGE_MASK) === 0
    ? usual
    : undefined;
}

export function buildRegion(entry: Block, source: RegionSource): Region {
  const body = new Body(source, 0);
  body.explore(0, entry, MOST_STEPS);
  return { mode: entry.mode, nodes: structure(body.connect()), blocks: [...new Set(body.allBlocks)] };
}
