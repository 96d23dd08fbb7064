import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../../worker/bus/user-error.ts";

const POLL_MILLISECONDS = 50;

interface Message {
  readonly return?: { readonly status?: string };
  readonly error?: { readonly desc: string };
}

/** Saves the machine whose monitor listens at `socketPath`, and lets it run on. */
export async function migrate(socketPath: string, uri: string): Promise<void> {
  const socket = connect(socketPath);
  await once(socket, "connect");
  const lines = createInterface(socket)[Symbol.asyncIterator]();

  async function execute(command: string, parameters: object = {}): Promise<string | undefined> {
    socket.write(`${JSON.stringify({ execute: command, arguments: parameters })}\n`);
    for (;;) {
      const line = await lines.next();
      const message: Message = line.done ? { error: { desc: "the monitor closed" } } : JSON.parse(line.value);
      if (message.error) {
        throw new UserError(`${command}: ${message.error.desc}`);
      }
      if (message.return) {
        return message.return.status;
      }
    }
  }

  try {
    await execute("qmp_capabilities");
    await execute("migrate", { uri });
    while ((await execute("query-status")) !== "postmigrate") {
      if ((await execute("query-migrate")) === "failed") {
        throw new UserError(`the migration to ${uri} failed`);
      }
      await sleep(POLL_MILLISECONDS);
    }
    await execute("cont");
  } finally {
    socket.destroy();
  }
}
