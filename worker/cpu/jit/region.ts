/** A region: the guest code that becomes one Wasm function, as a graph of straight-line nodes. */

import type { Block } from "../code/block-cache.ts";
import type { Instruction } from "../decode/instruction.ts";
import type { Flow } from "../emit/base-emitter.ts";
import type { Traits } from "../interpreter/traits.ts";
import { MODE } from "../mode.ts";

/** A point in a region. */
export interface Place {
  /** Its distance from the region's entry. Regions are position-independent. */
  readonly delta: number;
  /** How many inlined calls it is inside. */
  readonly frames: number;
}

/**
 * For an instruction at which compiled code has often had to hand over. One that is `alone` shares its TLB
 * check with no other. A `careful` one calls the interpreter when it must, and the region carries on.
 */
export type Caution = "none" | "alone" | "careful";

/** One instruction of a region. */
export interface Step extends Place {
  readonly instruction: Instruction;
  readonly traits: Traits;
  readonly host: number;
  /** The host address of the next page, if it runs into it. */
  readonly secondPage: number;
  /** The address of its record, for the interpreter. */
  readonly record: number;
  readonly caution: Caution;
  /** As the region treats it: an inlined call, for one, is a jump. */
  flow: Flow;
  /** A guess at the host address that it jumps to or calls. */
  targetHost: number | undefined;
  /** The distance of where it falls through or returns to. */
  continuation: number | undefined;
}

export interface Edge extends Place {
  /** A guess. */
  readonly host: number | undefined;
  /** Missing if the edge leaves the region. */
  node?: Node;
}

export class Node {
  readonly steps: Step[] = [];
  /** Where a direct jump goes. */
  taken: Edge | undefined = undefined;
  /** Where control falls through, or a call returns to. */
  next: Edge | undefined = undefined;

  /** Its place in reverse postorder. An edge to an earlier or equal place closes a loop. */
  order = -1;
  dominator: Node | undefined = undefined;
  forwardEdgesIn = 0;
  /** The nodes with several ways in that it immediately dominates, in order. */
  readonly merges: Node[] = [];
  /** If it heads a loop, the nodes of that loop. */
  loop: Set<Node> | undefined = undefined;
  readonly predecessors: Node[] = [];

  get edges(): Edge[] {
    return [this.next, this.taken].filter((edge) => edge !== undefined);
  }

  get first(): Step {
    return this.steps[0];
  }

  get last(): Step {
    return this.steps[this.steps.length - 1];
  }
}

export interface Region {
  readonly mode: number;
  /** In reverse postorder, so the entry is first. */
  readonly nodes: readonly Node[];
  /** Those that it was made from. It is valid only while they are. */
  readonly blocks: readonly Block[];
}

export function isCall(flow: Flow): boolean {
  return flow === "call" || flow === "indirectCall";
}

/** Whether the step makes a call, after which nothing is known of the registers. */
export function callsOut(step: Step): boolean {
  return step.caution === "careful" || step.traits.interpreted || isCall(step.flow);
}

/** Where a direct jump or call goes, unless it cuts its target to 16 bits in code that is wider. */
export function directTarget({ flow, delta, instruction }: Step): number | undefined {
  const truncates = instruction.operandSize === 2 && instruction.mode & (MODE.CODE_32 | MODE.FLAT);
  const direct = (flow === "jump" || flow === "branch" || flow === "call") && !truncates;
  return direct ? delta + instruction.length + Number(instruction.immediate) : undefined;
}
