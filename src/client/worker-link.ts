import { type Remote, releaseProxy, wrap } from "comlink";
import { failureOf } from "../../worker/browser/failure.ts";
import type { EventMessage, MachinePlan, Runner, RunnerEvent } from "../../worker/browser/protocol.ts";
import type { ReportSubject } from "../../worker/machine/error-report.ts";

export type Command<Result> = (runner: Remote<Runner>) => Promise<Result>;

/** What a Web Worker has, and a thread in Node can be given. */
export type WorkerLike = Pick<
  Worker,
  "postMessage" | "terminate" | "addEventListener" | "removeEventListener"
>;

/** The page's end of one worker. Commands wait, in order, until the machine has booted. */
export class WorkerLink {
  private worker: WorkerLike | undefined;
  private runner: Remote<Runner> | undefined;
  private markBooted!: (runner: Remote<Runner> | undefined) => void;
  /** Boxed, because comlink's proxy answers to any property, `then` among them. */
  private readonly booted = new Promise<{ runner: Remote<Runner> | undefined }>((resolve) => {
    this.markBooted = (runner) => resolve({ runner });
  });
  private readonly unanswered = new Set<() => void>();
  private closed = false;
  /** What a report can say of the machine without the worker's help. */
  subject: ReportSubject = {};

  constructor(
    private readonly startWorker: () => WorkerLike,
    private readonly onEvent: (event: RunnerEvent) => void,
  ) {}

  /** Starts the worker ahead of `boot`, so that its script loads while the page is busy drawing itself. */
  prepare(): WorkerLike {
    if (this.worker) {
      return this.worker;
    }
    this.worker = this.startWorker();
    this.worker.addEventListener("message", ({ data }: MessageEvent<EventMessage>) => {
      if (data.event) {
        this.onEvent(data.event);
      }
    });
    this.worker.addEventListener("error", (event) => this.workerFailed(event));
    return this.worker;
  }

  async boot(plan: MachinePlan): Promise<void> {
    if (this.closed) {
      return;
    }
    this.subject = { config: plan.config };
    const runner = wrap<Runner>(this.prepare());
    this.runner = runner;
    await runner.boot(plan);
    this.markBooted(runner);
  }

  /** Resolves to `undefined` if the link is closed before the worker has answered. */
  async call<Result>(command: Command<Result>): Promise<Result | undefined> {
    const { runner } = await this.booted;
    if (!runner || this.closed) {
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const abandon = (): void => resolve(undefined);
      this.unanswered.add(abandon);
      void command(runner)
        .then(resolve, reject)
        .finally(() => this.unanswered.delete(abandon));
    });
  }

  close(): void {
    this.closed = true;
    this.worker?.terminate();
    // Until it is told, comlink holds on to the worker, and through its listeners to the whole machine.
    this.runner?.[releaseProxy]();
    this.runner = undefined;
    this.markBooted(undefined);
    for (const abandon of this.unanswered) {
      abandon();
    }
    this.unanswered.clear();
  }

  /** A script that can't be fetched gives a bare event, and one that throws gives an `ErrorEvent`. */
  private workerFailed(event: Event): void {
    const failure =
      event instanceof ErrorEvent
        ? failureOf(`${event.message} (${event.filename}:${event.lineno}:${event.colno})`, this.subject)
        : { message: "The emulator's script could not be downloaded. Check the connection, then reload." };
    this.onEvent({ type: "failure", failure });
  }
}
