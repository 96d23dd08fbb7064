/** Chooses the code of a region by following direct jumps from a hot block. */

import { PAGE_SHIFT } from "../../bus/layout.ts";
import type { Block } from "../code/block-cache.ts";
import type { Instruction } from "../decode/instruction.ts";
import type { Flow } from "../emit/base-emitter.ts";
import type { Traits } from "../interpreter/traits.ts";
import { structure } from "./control-flow.ts";
import { directTarget, type Edge, isCall, Node, type Region, type Step } from "./region.ts";

export const MOST_STEPS = 600;

/** Further than this, a distance might not fit a small constant. */
const FARTHEST = 1 << 29;

export interface RegionSource {
  /** The block at a distance from the entry, if it is worth including. */
  blockAt(delta: number): Block | undefined;
  /** The likely host address of the code at a distance from the entry. */
  hostAt(delta: number): number | undefined;
  /** The host address that a block mostly went on to. */
  usualSuccessor(block: Block): number | undefined;
  instructionsOf(block: Block): Instruction[];
  traitsOf(instruction: Instruction): Traits;
  isCareful(host: number): boolean;
}

export function buildRegion(entry: Block, source: RegionSource): Region {
  const steps = new Map<number, Step>();
  const blocks = new Map<number, Block>([[0, entry]]);
  const rejected = new Set<number>();
  let planned = entry.count;
  for (const [start, block] of blocks) {
    const last = addSteps(steps, start, block, source);
    for (const delta of [takenDelta(last), nextDelta(last)]) {
      if (delta === undefined || blocks.has(delta) || rejected.has(delta)) {
        continue;
      }
      const successor = Math.abs(delta) < FARTHEST ? source.blockAt(delta) : undefined;
      if (successor && planned + successor.count <= MOST_STEPS) {
        planned += successor.count;
        blocks.set(delta, successor);
      } else {
        rejected.add(delta);
      }
    }
  }
  return {
    mode: entry.mode,
    nodes: structure(connect(steps, [...blocks.keys()])),
    blocks: [...blocks.values()],
  };
}

/** Gives the block's last step. */
function addSteps(steps: Map<number, Step>, start: number, block: Block, source: RegionSource): Step {
  let offset = 0;
  const added = source.instructionsOf(block).map((instruction, position): Step => {
    const traits = source.traitsOf(instruction);
    const host = block.host + offset;
    const delta = start + offset;
    offset += instruction.length;
    const flow = traits.flow === "call" && instruction.immediate === 0 ? "jump" : traits.flow;
    const careful = flow === "next" && source.isCareful(host);
    const { secondPage } = block;
    const targetHost = likelyTarget(flow, start + offset + Number(instruction.immediate), block, source);
    return {
      instruction,
      traits,
      flow,
      delta,
      host,
      secondPage,
      record: block.recordAddress(position),
      careful,
      targetHost,
    };
  });
  for (const step of added) {
    steps.set(step.delta, step);
  }
  return added[added.length - 1];
}

function likelyTarget(
  flow: Flow,
  directDelta: number,
  block: Block,
  source: RegionSource,
): number | undefined {
  switch (flow) {
    case "branch":
      return source.hostAt(directDelta);
    case "jump":
    case "call":
      return source.hostAt(directDelta) ?? source.usualSuccessor(block);
    case "indirectJump":
    case "indirectCall":
      return source.usualSuccessor(block);
    default:
      return undefined;
  }
}

function takenDelta(step: Step): number | undefined {
  return isCall(step.flow) ? undefined : directTarget(step);
}

function nextDelta({ flow, delta, instruction }: Step): number | undefined {
  return flow === "next" || flow === "branch" || isCall(flow) ? delta + instruction.length : undefined;
}

/** Blocks may overlap, since a jump can land inside one. Nodes never do. Gives the entry. */
function connect(steps: ReadonlyMap<number, Step>, starts: readonly number[]): Node {
  const nodes = new Map(starts.map((start) => [start, new Node()]));
  const edgeTo = (delta: number | undefined): Edge | undefined =>
    delta === undefined ? undefined : { delta, node: nodes.get(delta) };
  for (const [start, node] of nodes) {
    let step = steps.get(start);
    while (step) {
      node.steps.push(step);
      const following: number = step.delta + step.instruction.length;
      const sharesPage = (step.host + step.instruction.length) >>> PAGE_SHIFT === step.host >>> PAGE_SHIFT;
      step = step.flow === "next" && sharesPage && !nodes.has(following) ? steps.get(following) : undefined;
      step = step?.secondPage ? undefined : step;
    }
    node.taken = edgeTo(takenDelta(node.last));
    node.next = edgeTo(nextDelta(node.last));
  }
  const [entry] = nodes.values();
  return entry;
}
