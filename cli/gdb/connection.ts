import { UserError } from "../../worker/bus/user-error.ts";
import type { MachineEvent } from "../../worker/machine/events.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import { Interpreter, type MonitorTarget } from "../monitor/interpreter.ts";
import { type Architecture, architectureOf } from "./architecture.ts";
import { type Context, type Reply, UNSUPPORTED } from "./command.ts";
import { DATA_COMMANDS } from "./data-commands.ts";
import { frame, type Message, PacketReader } from "./packets.ts";
import { QUERY_COMMANDS } from "./query-commands.ts";
import { exitReply, removeAllPoints, RUN_COMMANDS, stopReply } from "./run-commands.ts";

const COMMANDS = [...DATA_COMMANDS, ...RUN_COMMANDS, ...QUERY_COMMANDS];
const REFUSED = "E01";

/** The conversation with one GDB. */
export class Connection implements Context {
  readonly machine: Machine;
  readonly architecture: Architecture;
  readonly points = new Map<string, () => void>();
  cpu = 0;
  steppedCpu: number | undefined;
  acknowledges = true;
  awaitsStop = false;
  private readonly reader = new PacketReader();
  private readonly unsubscribe: () => void;
  private lastPacket = "";
  /** Messages take effect in order, though a monitor command may take a while. */
  private queue: Promise<void>;

  constructor(
    private readonly target: MonitorTarget,
    private readonly print: (text: string) => void,
    readonly quit: () => void,
  ) {
    this.machine = target.machine;
    this.architecture = architectureOf(this.machine);
    this.unsubscribe = this.machine.subscribe((event) => this.follow(event));
    this.queue = target.ready.catch(() => {});
  }

  receive(bytes: Uint8Array): Promise<void> {
    for (const message of this.reader.read(bytes)) {
      this.queue = this.queue.then(() => this.handle(message));
    }
    return this.queue;
  }

  /** A GDB that has gone leaves nothing behind at which the guest would stop. */
  close(): void {
    this.unsubscribe();
    removeAllPoints(this);
  }

  send(body: string): void {
    this.lastPacket = frame(body);
    this.print(this.lastPacket);
  }

  monitor(line: string): Promise<string> {
    return new Interpreter(this.target, this.cpu).run(line);
  }

  private async handle(message: Message): Promise<void> {
    if (message.type === "interrupt") {
      this.machine.pause();
    } else if (message.type === "packet") {
      if (this.acknowledges) this.print("+");
      const reply = await this.answer(message.body);
      if (typeof reply === "string") this.send(reply);
    } else if (this.acknowledges) {
      this.print(message.type === "resend" ? this.lastPacket : "-");
    }
  }

  private async answer(body: string): Promise<Reply> {
    try {
      for (const { pattern, run } of COMMANDS) {
        const match = pattern.exec(body);
        if (match) return await run(this, ...match.slice(1));
      }
      return UNSUPPORTED;
    } catch (error) {
      if (error instanceof UserError) return REFUSED;
      throw error;
    }
  }

  private follow(event: MachineEvent): void {
    const pauses = event.type === "status" && event.status === "paused";
    if (this.awaitsStop && (pauses || event.type === "shutdown")) {
      this.awaitsStop = false;
      this.send(event.type === "shutdown" ? exitReply(event.exitStatus) : stopReply(this));
    }
  }
}
