import { MILLISECOND, TimerQueue } from "../bus/clock.ts";
import type { Processor } from "../bus/processor.ts";
import { GuestTime } from "./guest-time.ts";
import { Sleeper } from "./sleeper.ts";

/** A turn is the time for which the loop keeps the thread before the host's event loop gets it. */
export const LONGEST_TURN = 10 * MILLISECOND;
/** A halted guest that waits for less keeps the thread, and input waits as it does under a busy guest. */
export const LONGEST_NAP = 5 * MILLISECOND;
const HURRIED_TURN = MILLISECOND / 4;

export interface RunLoopOwner {
  yieldToEventLoop(): Promise<void>;
  turnEnded?(): void;
  /** Called outside `Processor.run`. */
  tripleFault(): void;
  failed(error: unknown): void;
}

/** Shares one thread between the CPU, the timers and the host's event loop. */
export abstract class RunLoop {
  /** Real time, less the pauses. Turns are measured in it. */
  protected readonly time: GuestTime;
  readonly clock: TimerQueue;
  protected readonly sleeper = new Sleeper();
  private readonly deferred: (() => void)[] = [];
  protected processor: Processor | undefined;
  protected running = false;
  protected holding = false;
  private looping = false;
  protected insideProcessor = false;
  protected latestYield = 0;
  protected turnEnd = 0;
  /** By `clock`. */
  protected sliceEnd = 0;
  protected requestsInFlight = 0;

  /** `startTime` is what the clock reads at first. */
  constructor(
    private readonly owner: RunLoopOwner,
    startTime = 0,
  ) {
    this.time = new GuestTime(startTime);
    this.clock = new TimerQueue(
      () => this.now(),
      () => this.deadlineMoved(),
    );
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

  /** Tells the loop of work that only the event loop can complete. */
  abstract track<Result>(request: Promise<Result>): Promise<Result>;

  /** Gives the event loop a turn soon, since a network has given it work or awaits an answer through it. */
  hurry(): void {
    this.turnEnd = Math.min(this.turnEnd, this.time.now() + HURRIED_TURN);
  }

  /** What `clock` reads. */
  protected abstract now(): number;
  protected abstract takeTurn(processor: Processor): void;
  protected abstract betweenTurns(processor: Processor): Promise<void>;

  protected timeToNextTimer(): number {
    return this.clock.nextDeadline - this.now();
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

  protected async yieldToEventLoop(): Promise<void> {
    await this.owner.yieldToEventLoop();
    this.latestYield = this.time.now();
  }

  protected isIdle(processor: Processor): boolean {
    return this.holding || processor.idle;
  }

  protected runProcessor(processor: Processor, nextSlice: () => number): void {
    this.insideProcessor = true;
    const result = processor.run(nextSlice);
    this.insideProcessor = false;
    for (const action of this.deferred.splice(0)) action();
    if (result === "shutdown") this.owner.tripleFault();
  }

  private deadlineMoved(): void {
    if (!this.insideProcessor) this.sleeper.wake();
    else if (this.clock.nextDeadline < this.sliceEnd) this.processor?.endSlice();
  }

  protected interruptTurn(): void {
    this.turnEnd = 0;
    if (this.insideProcessor) this.processor?.endSlice();
    this.sleeper.wake();
  }
}
