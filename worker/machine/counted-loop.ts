import { CPU_TURN, type Processor } from "../bus/processor.ts";
import type { InstructionCountConfig } from "../config/vm-config.ts";
import { LONGEST_NAP, LONGEST_TURN, RunLoop, type RunLoopOwner } from "./run-loop.ts";

/** A timer that is always late is given up on after this many firings at one instant. */
const MOST_FIRINGS = 100;

/**
 * Runs a machine whose clock counts instructions, so that each run is the same. Timers fire after exactly the
 * instruction at which they are due, and no time passes while a disk works.
 */
export class CountedLoop extends RunLoop {
  private readonly nanosecondsPerInstruction: number;
  /** The clock's reading, less what instructions have added. */
  private offset: number;
  private latestRequest: Promise<unknown> = Promise.resolve();

  constructor(
    owner: RunLoopOwner,
    private readonly config: InstructionCountConfig,
    startTime = 0,
  ) {
    super(owner);
    this.nanosecondsPerInstruction = 2 ** config.shift;
    this.offset = startTime;
  }

  /** Holds the CPU until `request` settles. Requests end in the order in which they began. */
  track<Result>(request: Promise<Result>): Promise<Result> {
    this.requestsInFlight++;
    if (this.insideProcessor) this.processor?.endSlice();
    const inOrder = Promise.allSettled([this.latestRequest, request]).then(() => request);
    this.latestRequest = inOrder;
    return inOrder.finally(() => {
      this.requestsInFlight--;
      this.wake();
    });
  }

  protected now(): number {
    return this.offset + (this.processor?.instructions ?? 0) * this.nanosecondsPerInstruction;
  }

  protected takeTurn(processor: Processor): void {
    this.turnEnd = this.time.now() + LONGEST_TURN;
    while (this.running && this.fireDueAndGoOn()) {
      if (!this.isIdle(processor)) {
        this.runProcessor(processor, this.nextSlice);
        continue;
      }
      const idleTime = this.timeToNextTimer();
      if (idleTime === Infinity || (this.sleeps && idleTime >= LONGEST_NAP)) return;
      if (this.sleeps) this.sleeper.nap(idleTime);
      this.skip(idleTime);
    }
  }

  protected async betweenTurns(processor: Processor): Promise<void> {
    const idleTime = this.timeToNextTimer();
    if (this.running && this.requestsInFlight > 0) {
      await this.sleeper.sleep(Infinity);
    } else if (this.running && this.isIdle(processor) && (this.sleeps || idleTime === Infinity)) {
      const start = this.time.now();
      await this.sleeper.sleep(idleTime);
      if (this.sleeps) this.skip(Math.min(this.time.now() - start, idleTime));
    }
    // This also lets a device finish all that follows from a request, before the CPU can look.
    await this.yieldToEventLoop();
  }

  /** A machine that is suspended has no reason to hurry. */
  private get sleeps(): boolean {
    return this.config.sleep || this.holding;
  }

  private skip(nanoseconds: number): void {
    this.offset += Math.max(0, Math.ceil(nanoseconds));
  }

  /** No timer fires while a request is under way, whether or not a turn ended just there. */
  private fireDueAndGoOn(): boolean {
    for (
      let round = 0;
      round < MOST_FIRINGS && this.requestsInFlight === 0 && this.timeToNextTimer() <= 0;
      round++
    ) {
      this.clock.fireDue(this.now());
    }
    return this.requestsInFlight === 0 && this.time.now() < this.turnEnd;
  }

  private readonly nextSlice = (): number => {
    const now = this.now();
    this.sliceEnd = now;
    if (!this.fireDueAndGoOn()) return 0;
    const hasTurns = (this.processor?.cores.length ?? 1) > 1;
    const endOfTurn = hasTurns ? now - (now % CPU_TURN) + CPU_TURN : Infinity;
    this.sliceEnd = Math.min(this.clock.nextDeadline, endOfTurn);
    return Math.max(1, Math.ceil((this.sliceEnd - now) / this.nanosecondsPerInstruction));
  };
}
