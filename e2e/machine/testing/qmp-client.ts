import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { createInterface } from "node:readline";
import { vi } from "vitest";

export const PATIENCE = { timeout: 240_000, interval: 20 };

export interface QmpEvent {
  event: string;
  data?: Record<string, unknown>;
}

interface Reply {
  id: number;
  return?: unknown;
  error?: { desc: string };
}

/** A socket's file is there a moment before its server listens. */
export function connectOnceListening(path: string) {
  return vi.waitFor(async () => {
    const attempt = connect(path);
    await once(attempt, "connect");
    return attempt;
  }, PATIENCE);
}

export class QmpClient {
  readonly events: QmpEvent[] = [];
  private readonly waiting = new Map<number, (reply: Reply) => void>();
  private lastId = 0;

  private constructor(private readonly socket: Socket) {
    createInterface(socket)
      .on("line", (line) => this.receive(JSON.parse(line)))
      .on("error", () => socket.destroy());
    socket.on("close", () => {
      for (const [id, settle] of this.waiting) settle({ id, error: { desc: "the connection closed" } });
    });
  }

  static async connect(path: string) {
    const client = new QmpClient(await connectOnceListening(path));
    await client.execute("qmp_capabilities");
    return client;
  }

  async execute(command: string, parameters: object = {}) {
    const id = ++this.lastId;
    this.socket.write(`${JSON.stringify({ execute: command, arguments: parameters, id })}\n`);
    const reply = await new Promise<Reply>((resolve) => this.waiting.set(id, resolve));
    if (reply.error) throw new Error(`${command}: ${reply.error.desc}`);
    return reply.return;
  }

  /** Takes the oldest event of this name, once there is one. */
  async nextEvent(name: string) {
    const event = await vi.waitUntil(
      () => this.events.find((candidate) => candidate.event === name),
      PATIENCE,
    );
    this.events.splice(this.events.indexOf(event), 1);
    return event;
  }

  private receive(message: QmpEvent | Reply) {
    if ("event" in message) {
      this.events.push(message);
    } else {
      this.waiting.get(message.id)?.(message);
    }
  }
}
