import { MICROSECOND, MILLISECOND, TimerQueue } from "../bus/clock.ts";
import type { Processor } from "../bus/processor.ts";
import { GuestTime } from "./guest-time.ts";
import { Sleeper } from "./sleeper.ts";
import { SliceSizer } from "./slice-sizer.ts";

/** A turn is the time for which the loop keeps the thread before the host's event loop gets it. */
const LONGEST_TURN = 10 * MILLISECOND;
/** Time for the guest to queue more requests, or to halt, after it has started one. */
const SHORTEST_TURN = 50 * MICROSECOND;
/** A halted guest that waits for less keeps the thread, and input waits as it does under a busy guest. */
const LONGEST_NAP = 5 * MILLISECOND;

export interface RunLoopOwner {
  yieldToEventLoop(): Promise<void>;
  turnEnded?(): void;
  /** Called outside `Processor.run`. */
  tripleFault(): void;
  failed(error: unknown): void;
}

/** Shares one thread between the CPU, the timers and the host's event loop. */
export class RunLoop {
  private readonly time: GuestTime;
  readonly clock: TimerQueue;
  private readonly sleeper = new Sleeper();
  private readonly sizer = new SliceSizer();
  private readonly deferred: (() => void)[] = [];
  private processor: Processor | undefined;
  private running = false;
  private holding = false;
  private looping = false;
  private insideProcessor = false;
  private latestYield = 0;
  private turnEnd = 0;
  private sliceStart = 0;
  private sliceEnd = 0;
  private instructionsAtSliceStart = 0;
  private requestsInFlight = 0;
  private latestRequestTime = 0;

  /** `startTime` is what the clock reads at first. */
  constructor(
    private readonly owner: RunLoopOwner,
    startTime = 0,
  ) {
    this.time = new GuestTime(startTime);
    this.clock = new TimerQueue(this.time.now, () => this.deadlineMoved());
  }

  start(processor: Processor): void {
    this.processor = processor;
    this.running = true;
    this.time.start();
    if (!this.looping) void this.loop(processor);
  }

  /** No instruction runs after this returns, unless it was called from a device, in mid-slice. */
  stop(): void {
    this.running = false;
    this.interruptTurn();
  }

  /** Stops the clock as well. */
  pause(): void {
    this.stop();
    this.time.stop();
  }

  /** Keeps the CPU from running, or lets it run again. Timers fire either way. */
  holdProcessor(holding: boolean): void {
    this.holding = holding;
    this.interruptTurn();
  }

  /** Does `action` as soon as the CPU is not running: at once, if it is not. */
  outsideProcessor(action: () => void): void {
    if (this.insideProcessor) this.deferred.push(action);
    else action();
    this.interruptTurn();
  }

  /** Ends a halted guest's sleep, since the CPU may now have work. */
  wake(): void {
    this.sleeper.wake();
  }

  /** Keeps turns short until `request` settles, since only the event loop can complete it. */
  track<Result>(request: Promise<Result>): Promise<Result> {
    this.requestsInFlight++;
    this.latestRequestTime = this.time.now();
    this.turnEnd = Math.min(this.turnEnd, this.latestRequestTime + SHORTEST_TURN);
    if (this.insideProcessor && this.turnEnd < this.sliceEnd) this.processor?.endSlice();
    return request.finally(() => this.requestsInFlight--);
  }

  private async loop(processor: Processor): Promise<void> {
    this.looping = true;
    try {
      await this.yieldToEventLoop();
      while (this.running) {
        this.takeTurn(processor);
        this.owner.turnEnded?.();
        await this.betweenTurns(processor);
      }
    } catch (error) {
      this.insideProcessor = false;
      this.stop();
      this.owner.failed(error);
    } finally {
      this.looping = false;
      this.sleeper.cancelAlarm();
    }
  }

  private async betweenTurns(processor: Processor): Promise<void> {
    const idleTime = this.running && this.isIdle(processor) ? this.timeToNextTimer() : 0;
    if (idleTime >= (this.requestsInFlight > 0 ? MILLISECOND : LONGEST_NAP)) {
      if ((await this.sleeper.sleep(idleTime)) === "alarm") return;
      // A disk in memory ends the sleep from a microtask, which gives the event loop no turn.
      if (this.time.now() - this.latestYield < LONGEST_TURN) return;
    }
    await this.yieldToEventLoop();
  }

  private async yieldToEventLoop(): Promise<void> {
    await this.owner.yieldToEventLoop();
    this.latestYield = this.time.now();
  }

  private takeTurn(processor: Processor): void {
    let now = this.time.now();
    this.turnEnd = now + this.turnLength(now);
    while (this.running && now < this.turnEnd) {
      this.clock.fireDue(now);
      if (this.isIdle(processor)) {
        const idleTime = this.timeToNextTimer();
        if (idleTime >= LONGEST_NAP || this.requestsInFlight > 0) return;
        if (idleTime > 0) this.sleeper.nap(idleTime);
      } else {
        this.runProcessor(processor, now);
      }
      now = this.time.now();
    }
  }

  private isIdle(processor: Processor): boolean {
    return this.holding || processor.idle;
  }

  /** The longer a request has taken, the less it matters when its end is noticed. */
  private turnLength(now: number): number {
    if (this.requestsInFlight === 0) return LONGEST_TURN;
    return Math.min(Math.max(SHORTEST_TURN, (now - this.latestRequestTime) / 4), LONGEST_TURN);
  }

  private runProcessor(processor: Processor, now: number): void {
    this.sliceStart = now;
    this.instructionsAtSliceStart = processor.instructions;
    this.insideProcessor = true;
    const result = processor.run(this.nextSlice);
    this.insideProcessor = false;
    for (const action of this.deferred.splice(0)) action();
    if (result === "shutdown") this.owner.tripleFault();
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

  private timeToNextTimer(): number {
    return this.clock.nextDeadline - this.time.now();
  }

  private deadlineMoved(): void {
    if (!this.insideProcessor) this.sleeper.wake();
    else if (this.clock.nextDeadline < this.sliceEnd) this.processor?.endSlice();
  }

  private interruptTurn(): void {
    this.turnEnd = 0;
    if (this.insideProcessor) this.processor?.endSlice();
    this.sleeper.wake();
  }
}
