import { PAGE_MASK, PAGE_SIZE } from "../../bus/layout.ts";
import { type Callable, Linker } from "../../wasm/linker.ts";
import type { Routine } from "../../wasm/routine.ts";
import { MAXIMUM_INSTRUCTION_LENGTH } from "../architecture.ts";
import type { Core } from "../core.ts";
import { type Counts, readCount, readCounts } from "../counters.ts";
import { Decoder } from "../decode/decoder.ts";
import { setPendingFault, takePendingFault } from "../fault.ts";
import { Handlers } from "../interpreter/handlers.ts";
import { HelperCalls, hostHelper } from "../interpreter/helper-calls.ts";
import { OUTCOME } from "../interpreter/record.ts";
import { PREBUILT } from "../prebuilt/data.ts";
import { linkPrebuilt } from "../prebuilt/link.ts";
import { Compiler } from "../jit/compiler.ts";
import { type JitMode, THRESHOLDS } from "../jit/thresholds.ts";
import { hostNoteAccess, hostNotePage } from "../mmu/debug-hooks.ts";
import { ResolvedMemory } from "../mmu/linear-memory.ts";
import { PhysicalAccess } from "../mmu/physical-access.ts";
import {
  BOUNCED,
  hostBounce,
  hostDiscardCode,
  hostFinishWrite,
  READ_BUFFER,
  resolve,
} from "../mmu/resolve.ts";
import { Tlb } from "../mmu/tlb.ts";
import { ACCESS } from "../mmu/tlb-layout.ts";
import { refillTlb, WorkingSets } from "../mmu/working-sets.ts";
import { MODE, NEXT_EPOCH } from "../mode.ts";
import { CS } from "../state.ts";
import type { Traps } from "../traps.ts";
import { type Block, BlockCache, NEVER_HOT } from "./block-cache.ts";
import { CORE_ROUTINES } from "./core-routines.ts";
import {
  hostDeliverFault,
  hostFrequentExit,
  hostHotBlock,
  hostPoll,
  hostSample,
  run,
  step,
} from "./dispatch.ts";
import { Inliner } from "./inliner.ts";
import { hostDecode } from "./look-up.ts";
import { PREVIOUS_BLOCK } from "./successor.ts";

export type { JitMode };

/** What the engine asks of the CPU around it. */
export interface Scheduler {
  readonly instructions: number;
  readonly debugPort: Traps;
  /** Starts a slice, and gives whether there is one. */
  startSlice(): boolean;
}

/** Runs guest code: ties the MMU, the interpreter and the JIT together. */
export class Engine {
  readonly tlb: Tlb;
  readonly workingSets: WorkingSets;
  readonly linear: ResolvedMemory;
  readonly inliner: Inliner;
  readonly run: Callable<void>;
  private readonly linker: Linker;
  private readonly decoder: Decoder;
  private readonly handlers: Handlers;
  private readonly blocks: BlockCache;
  private readonly compiler: Compiler;
  private readonly stepOnce: Callable;
  private readonly traps: Traps;
  private stepping = false;
  /** The decoder has met a breakpoint, and has left as if by a fault. */
  private trapped = false;

  constructor(
    private readonly core: Core,
    scheduler: Scheduler,
    private readonly jit: JitMode,
    exact: boolean,
  ) {
    const { memory } = core;
    const traps = scheduler.debugPort;
    const linker = new Linker(memory.wasm);
    const helpers = new HelperCalls(core);
    const physical = new PhysicalAccess(memory, core.wiring.physical, (host, length) =>
      this.discardCode(host, length),
    );
    const tlb = new Tlb(memory);
    const decoder = new Decoder(core.system.features);
    const handlers = new Handlers(linker, helpers);
    const onDiscard = (block: Block): void => {
      this.compiler.onDiscard(block);
      // The block's memory may be reused before the next one runs.
      memory.words[PREVIOUS_BLOCK / 4] = 0;
      this.nextEpoch();
    };
    const blocks = new BlockCache({
      memory,
      tlb,
      decoder,
      handlers,
      onDiscard,
      excluded: traps.sites,
      hotAfter: jit === "off" ? undefined : THRESHOLDS[jit].hot,
    });
    this.traps = traps;
    this.linker = linker;
    this.tlb = tlb;
    this.decoder = decoder;
    this.handlers = handlers;
    this.inliner = new Inliner(linker, handlers, () => readCount(memory, "interpreted"));
    this.blocks = blocks;
    this.compiler = new Compiler({
      memory,
      linker,
      blocks,
      handlers,
      tlb,
      thresholds: THRESHOLDS[jit],
      eager: jit === "eager",
      exact,
    });

    linker.provide(hostHelper, (number: number) => helpers.run(number));
    linker.provide(hostBounce, (size: number, access: number) => this.bounce(physical, size, access));
    linker.provide(hostFinishWrite, () => physical.finishWrite());
    linker.provide(hostDiscardCode, (host: number, length: number) => this.discardCode(host >>> 0, length));
    linker.provide(hostPoll, () => Number(scheduler.startSlice()));
    linker.provide(hostDeliverFault, () => this.deliverFault());
    linker.provide(hostNotePage, (page: bigint, host: number) =>
      Number(traps.notePage(BigInt.asUintN(64, page), host >>> 0)),
    );
    linker.provide(hostNoteAccess, (linear: bigint, size: number, access: number) =>
      Number(traps.noteAccess(BigInt.asUintN(64, linear), size, access)),
    );
    linker.provide(hostDecode, (host: number) => this.decode(host >>> 0));
    linker.provide(hostHotBlock, (address: number) => this.onHot(address));
    linker.provide(hostFrequentExit, (address: number, slot: number, origin: bigint) => {
      const block = blocks.at(address);
      if (block) {
        this.compiler.onFrequentExit(block, slot, this.codeAddress(origin), scheduler.instructions);
      }
    });
    linker.provide(hostSample, (slot: number, origin: bigint) =>
      this.compiler.onSample(slot, () => this.codeAddress(origin), scheduler.instructions),
    );
    if (PREBUILT) handlers.prebuilt = linkPrebuilt(PREBUILT, linker);
    else linker.link(CORE_ROUTINES);
    this.inliner.install([]);

    this.linear = new ResolvedMemory(memory, linker.get(resolve), physical);
    this.workingSets = new WorkingSets(memory, linker.get<void>(refillTlb));
    this.run = linker.get<void>(run);
    this.stepOnce = linker.get(step);
  }

  get statistics(): EngineStatistics {
    return {
      ...readCounts(this.core.memory),
      handlers: this.handlers.count,
      blocks: this.blocks.decoded,
      wasmBytes: this.linker.bytesCompiled,
      jit: { ...this.compiler.statistics },
    };
  }

  /** The linear address of RIP. */
  get instructionAddress(): bigint {
    return this.addressAfterRip(0);
  }

  link(routine: Routine): Callable {
    return this.linker.get(routine);
  }

  /** Runs one instruction, even at a breakpoint, and gives whether it completed. */
  step(): boolean {
    this.stepping = true;
    const faulted = this.stepOnce() === OUTCOME.FAULT;
    this.stepping = false;
    if (faulted) {
      this.deliverFault();
    }
    return !faulted;
  }

  discardCode(host: number, length: number): void {
    this.blocks.discardRange(host, length);
  }

  /** A guest that boots again loads its code anew. What is left of the old would only fill the caches. */
  forgetCode(): void {
    this.blocks.clear();
  }

  /** Stops running code from going on without a new look-up. */
  nextEpoch(): void {
    this.core.state.context += NEXT_EPOCH;
  }

  private deliverFault(): void {
    if (this.trapped) {
      this.trapped = false;
      // A fault counts as an instruction, and this was neither.
      this.core.state.budget++;
    } else {
      this.core.system.deliver(takePendingFault(this.core.memory));
    }
  }

  private bounce(physical: PhysicalAccess, size: number, access: number): number {
    const { state, system, memory } = this.core;
    if (state.watching) {
      system.watchAccess(memory.view.getBigUint64(BOUNCED.linear, true), size, (access & ACCESS.WRITE) !== 0);
    }
    return physical.bounce(size, access);
  }

  private onHot(address: number): void {
    const block = this.blocks.at(address);
    if (block && this.jit === "off") {
      this.blocks.setCoolness(block, NEVER_HOT);
    } else if (block) {
      this.compiler.onHot(block, this.addressAfterRip(0));
    }
  }

  /** The linear address of an offset in CS. */
  private codeAddress(offset: bigint): bigint {
    const { state, mode } = this.core;
    return mode & MODE.LONG
      ? BigInt.asUintN(64, offset)
      : BigInt.asUintN(32, offset + state.segments[CS].base);
  }

  private addressAfterRip(distance: number): bigint {
    return this.codeAddress(this.core.state.rip + BigInt(distance));
  }

  private decode(host: number): number {
    this.inliner.reviewIfDue(this.blocks.decoded);
    try {
      return host === READ_BUFFER || this.traps.sites.has(host)
        ? this.decodeOnce(host)
        : this.decodeFromMemory(host);
    } catch (caught) {
      setPendingFault(this.core.memory, caught);
      return 0;
    }
  }

  /** For an instruction that no block may hold. */
  private decodeOnce(host: number): number {
    this.trapped = !this.stepping && this.traps.stopsInstruction();
    if (this.trapped) {
      return 0;
    }
    const { memory, mode } = this.core;
    const bytes = memory.bytes.subarray(host, host + MAXIMUM_INSTRUCTION_LENGTH);
    const isInPage = host !== READ_BUFFER && (host & PAGE_MASK) + bytes.length <= PAGE_SIZE;
    return isInPage ? this.blocks.decodeUncached(bytes, mode) : this.decodeFromDevice();
  }

  private decodeFromMemory(host: number): number {
    const { mode } = this.core;
    const stale = this.blocks.find(host, mode);
    if (stale) {
      this.blocks.discard([stale]);
    }
    const block = this.blocks.decode(host, mode);
    if (block) {
      return block.address;
    }
    const secondPage = this.linear.locateCode(this.addressAfterRip(PAGE_SIZE - (host & PAGE_MASK)));
    return secondPage === READ_BUFFER
      ? this.decodeFromDevice()
      : this.blocks.decodeAcross(host, mode, secondPage).address;
  }

  /** Reads one byte at a time, so as to touch no more than the instruction has. */
  private decodeFromDevice(): number {
    const { mode } = this.core;
    const bytes = new Uint8Array(MAXIMUM_INSTRUCTION_LENGTH);
    for (let length = 0; length < this.decoder.decode(bytes, 0, mode).length; length++) {
      this.linear.locateCode(this.addressAfterRip(length));
      bytes[length] = this.linear.read(this.addressAfterRip(length), 1);
    }
    return this.blocks.decodeUncached(bytes, mode);
  }
}

export interface EngineStatistics extends Counts {
  readonly handlers: number;
  readonly blocks: number;
  readonly wasmBytes: number;
  readonly jit: Compiler["statistics"];
}
