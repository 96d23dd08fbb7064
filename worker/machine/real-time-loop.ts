import { MICROSECOND, MILLISECOND } from "../bus/clock.ts";
import type { Processor } from "../bus/processor.ts";
import { LONGEST_NAP, LONGEST_TURN, RunLoop } from "./run-loop.ts";
import { SliceSizer } from "./slice-sizer.ts";

/** Time for the guest to queue more requests, or to halt, after it has started one. */
const SHORTEST_TURN = 50 * MICROSECOND;
/** For so long after a network's activity a halted guest takes no nap, in which no socket would be read. */
const ATTENTION_SPAN = 50 * MILLISECOND;

/** Runs a machine whose clock is the host's. Disk requests complete while the CPU goes on. */
export class RealTimeLoop extends RunLoop {
  private readonly sizer = new SliceSizer();
  private sliceStart = 0;
  private instructionsAtSliceStart = 0;
  private latestRequestTime = 0;
  private attentiveUntil = 0;

  /** Keeps turns short until `request` settles. */
  track<Result>(request: Promise<Result>): Promise<Result> {
    this.requestsInFlight++;
    this.latestRequestTime = this.time.now();
    this.turnEnd = Math.min(this.turnEnd, this.latestRequestTime + SHORTEST_TURN);
    if (this.insideProcessor && this.turnEnd < this.sliceEnd) this.processor?.endSlice();
    return request.finally(() => this.requestsInFlight--);
  }

  override hurry(): void {
    super.hurry();
    this.latestRequestTime = this.time.now();
    this.attentiveUntil = this.latestRequestTime + ATTENTION_SPAN;
  }

  protected now(): number {
    return this.time.now();
  }

  protected takeTurn(processor: Processor): void {
    let now = this.time.now();
    this.turnEnd = now + this.turnLength(now);
    while (this.running && now < this.turnEnd) {
      this.clock.fireDue(now);
      if (this.isIdle(processor)) {
        const idleTime = this.timeToNextTimer();
        if (idleTime >= LONGEST_NAP || this.awaitsHost) return;
        if (idleTime > 0) this.sleeper.nap(idleTime);
      } else {
        this.sliceStart = now;
        this.instructionsAtSliceStart = processor.instructions;
        this.runProcessor(processor, this.nextSlice);
      }
      now = this.time.now();
    }
  }

  protected async betweenTurns(processor: Processor): Promise<void> {
    const idleTime = this.running && this.isIdle(processor) ? this.timeToNextTimer() : 0;
    if (idleTime >= (this.awaitsHost ? MILLISECOND : LONGEST_NAP)) {
      if ((await this.sleeper.sleep(idleTime)) === "alarm") return;
      // A disk in memory ends the sleep from a microtask, which gives the event loop no turn.
      if (this.time.now() - this.latestYield < LONGEST_TURN) return;
    }
    await this.yieldToEventLoop();
  }

  private get awaitsHost(): boolean {
    return this.requestsInFlight > 0 || this.time.now() < this.attentiveUntil;
  }

  /** The longer a request has taken, the less it matters when its end is noticed. */
  private turnLength(now: number): number {
    if (!this.awaitsHost) return LONGEST_TURN;
    return Math.min(Math.max(SHORTEST_TURN, (now - this.latestRequestTime) / 4), LONGEST_TURN);
  }

  private readonly nextSlice = (): number => {
    const now = this.time.now();
    const instructions = this.processor?.instructions ?? 0;
    this.sizer.record(instructions - this.instructionsAtSliceStart, now - this.sliceStart);
    this.sliceStart = now;
    this.instructionsAtSliceStart = instructions;
    this.sliceEnd = now;
    this.clock.fireDue(now);
    if (now >= this.turnEnd) return 0;
    const length = this.sizer.lengthWithin(Math.min(this.clock.nextDeadline, this.turnEnd) - now);
    this.sliceEnd = now + length;
    return this.sizer.instructionsFor(length);
  };
}
