import { proxy } from "comlink";
import { SerialPort } from "../src/client/serial-port.ts";
import { Signal, Store, type Unsubscribe } from "../src/client/signal.ts";
import { strokesOf } from "../src/client/typing.ts";
import { type Command, WorkerLink } from "../src/client/worker-link.ts";
import { failureOf } from "../worker/browser/failure.ts";
import type { Failure, RunnerEvent } from "../worker/browser/protocol.ts";
import { UserError } from "../worker/bus/user-error.ts";
import { routeOf } from "../worker/config/relay.ts";
import { keyByCode } from "../worker/devices/input/keys.ts";
import type { Host } from "./host.ts";
import { readRequest, type VmRequest } from "./request.ts";
import type { Vm, VmConfig, VmEvents, VmOptions, VmScreen, VmSerial, VmStatus } from "./types.ts";

/** The API's machine, for either host. */
export class HostedVm implements Vm {
  /** All that the worker says. Like `call`, `send` and `warn`, it is for the element, and is not public. */
  readonly workerEvents = new Signal<RunnerEvent>();
  readonly state = new Store<{ status: VmStatus }>({ status: "off" });
  readonly serial: VmSerial = {
    write: (data) => this.port.write(data),
    waitFor: (pattern) => this.port.waitFor(pattern),
  };
  readonly screen: VmScreen = {
    type: async (text) => {
      const strokes = strokesOf(text);
      await this.call((runner) => runner.type(strokes));
    },
    press: (...codes) => this.press(codes),
    screenshot: async () => this.host.encodePng(await this.ask((runner) => runner.screenshot())),
  };

  private readonly request: VmRequest;
  private readonly port = new SerialPort((bytes) => this.send((runner) => runner.sendSerial(bytes)));
  private readonly signals: { readonly [Name in keyof VmEvents]: Signal<VmEvents[Name]> } = {
    status: new Signal(),
    serial: new Signal(),
    "debug-log": new Signal(),
    warning: new Signal(),
    exit: new Signal(),
    error: new Signal(),
  };
  private link: WorkerLink | undefined;
  /** From the first `powerOn`. It resolves once the machine runs, has failed or has been closed. */
  private launched: Promise<void> | undefined;
  /** Why the machine has ended for good. */
  private ending: Error | undefined;

  constructor(
    private readonly host: Host,
    config: VmConfig = {},
    options: VmOptions = {},
  ) {
    this.request = readRequest(config, options);
  }

  async powerOn(): Promise<void> {
    if (this.launched) {
      await this.call((runner) => runner.powerOn());
    } else if (!this.ending) {
      this.launched = this.launch().catch((error: unknown) => this.fail(failureOf(error)));
      this.setStatus("starting");
      await this.launched;
    }
    if (this.ending) throw this.ending;
  }

  powerOff(): Promise<void> {
    return this.call((runner) => runner.powerOff());
  }

  pause(): Promise<void> {
    return this.call((runner) => runner.pause());
  }

  resume(): Promise<void> {
    return this.call((runner) => runner.resume());
  }

  reset(): Promise<void> {
    return this.call((runner) => runner.reset());
  }

  pressPowerButton(): Promise<void> {
    return this.call((runner) => runner.pressPowerButton());
  }

  saveSnapshot(): Promise<Blob> {
    return this.ask((runner) => runner.saveSnapshot(proxy(() => undefined)));
  }

  on<Name extends keyof VmEvents>(event: Name, listener: (value: VmEvents[Name]) => void): Unsubscribe {
    if (!Object.hasOwn(this.signals, event)) {
      throw new UserError(
        `There is no event "${event}". There are: ${Object.keys(this.signals).join(", ")}.`,
      );
    }
    return this.signals[event].subscribe(listener);
  }

  close(): void {
    this.end("closed", new Error("The machine was closed."));
  }

  /** Waits for a machine that is starting. Does nothing before the first `powerOn`, or after the end. */
  async call<Result>(command: Command<Result>): Promise<Result | undefined> {
    if (!this.launched) return undefined;
    await this.launched;
    return this.link?.call(command);
  }

  /** Nobody waits for input, so a device that throws on it would otherwise go unnoticed. */
  send(input: Command<void>): void {
    this.call(input).catch((error: unknown) => this.fail(failureOf(error, this.link?.subject)));
  }

  warn(message: string): void {
    this.signals.warning.emit(message);
  }

  private async ask<Result>(question: Command<Result>): Promise<Result> {
    const answer = await this.call(question);
    if (answer === undefined) throw this.ending ?? new UserError("The machine has not been powered on.");
    return answer;
  }

  private async launch(): Promise<void> {
    const { plan, startWorker } = await this.host.prepare(this.request);
    if (this.ending) return;
    const link = new WorkerLink(startWorker, (event) => this.handle(event));
    this.link = link;
    // A worker that is ended never answers, whereas a call is then abandoned.
    await Promise.race([link.boot(plan), link.call(() => Promise.resolve())]);
    const agreedRoute = this.request.online ? routeOf(plan.config) : undefined;
    this.send((runner) => runner.answerForNetwork(agreedRoute));
  }

  private press(codes: readonly string[]): void {
    const unknown = codes.find((code) => !keyByCode(code));
    if (unknown !== undefined) {
      throw new UserError(
        `There is no key "${unknown}". Keys are named as by KeyboardEvent.code, like KeyA.`,
      );
    }
    for (const code of codes) this.send((runner) => runner.sendKey(code, true));
    for (const code of codes.toReversed()) this.send((runner) => runner.sendKey(code, false));
  }

  private handle(event: RunnerEvent): void {
    if (this.ending) return;
    this.workerEvents.emit(event);
    switch (event.type) {
      case "serial":
        this.port.receive(event.bytes);
        return this.signals.serial.emit(event.bytes);
      case "debug-log":
        return this.signals["debug-log"].emit(event.bytes);
      case "status":
        if (this.state.value.status === "off" && event.status === "running") this.port.clear();
        return this.setStatus(event.status);
      case "warning":
        // An empty one only withdraws the last.
        return event.message ? this.warn(event.message) : undefined;
      case "exit":
        return this.signals.exit.emit(event.exitStatus);
      case "failure":
        return this.fail(event.failure);
      default:
        return undefined;
    }
  }

  private fail({ message, report }: Failure): void {
    this.end("failed", new Error(message, report === undefined ? undefined : { cause: report }));
  }

  private end(status: "failed" | "closed", reason: Error): void {
    if (this.ending) return;
    this.ending = reason;
    this.link?.close();
    this.port.end(reason);
    this.setStatus(status);
    if (status === "failed") this.signals.error.emit(reason);
  }

  private setStatus(status: VmStatus): void {
    if (status === this.state.value.status) return;
    this.state.set({ status });
    this.signals.status.emit(status);
  }
}
