/** What the region's later code needs of the registers and flags. */

import { fieldOf } from "../decode/instruction.ts";
import type { RegisterUse } from "../interpreter/traits.ts";
import { NO_REGISTER } from "../state.ts";
import { callsOut, type Edge, type Node, type Region, type Step } from "./region.ts";

/** Flags are stored in each exit's own path if there are at most this many before they change again. */
const MOST_FLAG_STUBS = 4;
const ALWAYS = Number.POSITIVE_INFINITY;

/** A set of registers, one bit for each place in the banks. */
export type RegisterSet = number;

function registersIn(uses: readonly RegisterUse[], { instruction }: Step): RegisterSet {
  let set = 0;
  for (const { bank, register } of uses) {
    const index = typeof register === "number" ? register : fieldOf(instruction, register);
    set |= index === NO_REGISTER ? 0 : 1 << (bank + index);
  }
  return set;
}

interface NodeUse {
  /** Read before they are written and before any call. */
  readonly exposed: RegisterSet;
  /** Their earlier values are of no use after the node. */
  readonly lost: RegisterSet;
  readonly callsOut: boolean;
}

function useOf(node: Node): NodeUse {
  let exposed = 0;
  let lost = 0;
  for (const step of node.steps) {
    exposed |= step.traits.interpreted ? 0 : registersIn(step.traits.reads, step) & ~lost;
    if (callsOut(step)) {
      return { exposed, lost: -1, callsOut: true };
    }
    lost |= registersIn(step.traits.writes, step);
  }
  return { exposed, lost, callsOut: false };
}

export class Analysis {
  private readonly uses: NodeUse[];
  private readonly wanted: RegisterSet[];
  private readonly flagStores = new Map<Step, number>();

  constructor({ nodes }: Region) {
    this.uses = nodes.map(useOf);
    this.wanted = this.uses.map((use) => use.exposed);
    // A second pass carries what loop headers want round their back edges.
    for (const node of [...nodes.toReversed(), ...nodes.toReversed()]) {
      for (const edge of node.edges) {
        this.wanted[node.order] |= edge.node ? this.wanted[edge.node.order] & ~this.uses[node.order].lost : 0;
      }
    }
    for (const node of nodes.toReversed()) {
      this.countFlagStores(node);
    }
  }

  /** The registers worth passing to a node in locals. */
  wantedAt(node: Node): RegisterSet {
    return this.wanted[node.order];
  }

  /** The registers that a loop keeps in locals: those that it changes, and those that it only reads. */
  loopAt(header: Node): { carried: RegisterSet; constant: RegisterSet; callsOut: boolean } {
    let read = 0;
    let written = 0;
    for (const node of header.loop ?? []) {
      const use = this.uses[node.order];
      if (use.callsOut) {
        return { carried: 0, constant: 0, callsOut: true };
      }
      read |= use.exposed;
      written |= use.lost;
    }
    const kept = read & this.wantedAt(header);
    return { carried: kept & written, constant: kept & ~written, callsOut: false };
  }

  /** Whether the node replaces the flags before anything, a fault included, could see them. */
  ignoresFlags(node: Node): boolean {
    for (const { traits, secondPage, caution } of node.steps) {
      if (traits.readsFlags || traits.mayExit || traits.interpreted || caution === "careful" || secondPage) {
        return false;
      }
      if (traits.writesFlags) {
        return true;
      }
    }
    return false;
  }

  /** Whether flags that are unsaved before this step are better left to the exits. */
  defersFlagsAt(step: Step): boolean {
    return (this.flagStores.get(step) ?? ALWAYS) <= MOST_FLAG_STUBS;
  }

  /** Whether flags that are unsaved at the end of a node are better left to each of its edges. */
  defersFlagsAfter(node: Node): boolean {
    return node.edges.some((edge) => this.flagStoresAlong(edge) <= MOST_FLAG_STUBS);
  }

  private flagStoresAlong({ node }: Edge): number {
    if (!node) {
      return ALWAYS;
    }
    if (node.forwardEdgesIn > 1 || node.loop) {
      return this.ignoresFlags(node) ? 0 : ALWAYS;
    }
    return this.flagStores.get(node.first) ?? ALWAYS;
  }

  /** Counts the exits between each step and the next change to the flags, along the cheapest way. */
  private countFlagStores(node: Node): void {
    let stores = Math.min(...node.edges.map((edge) => this.flagStoresAlong(edge)));
    for (const step of node.steps.toReversed()) {
      const { writesFlags, mayExit } = step.traits;
      stores = callsOut(step) ? ALWAYS : (writesFlags ? 0 : stores) + Number(mayExit);
      this.flagStores.set(step, stores);
    }
  }
}
