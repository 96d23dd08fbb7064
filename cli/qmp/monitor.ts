/** The QEMU Machine Protocol on one channel, as QEMU's docs/interop/qmp-spec describes it. */

import * as z from "zod";
import { UserError } from "../../worker/bus/user-error.ts";
import type { Receiver } from "../channels/link.ts";
import { describeError } from "../report.ts";
import { VERSION_INFO } from "../version.ts";
import { command, type QmpCommand, type QmpCommands } from "./command.ts";
import { MessageSplitter } from "./message-splitter.ts";

const NEGOTIATION = "qmp_capabilities";
/** QEMU's limit. A reply repeats its request's id, and writing JSON takes stack for each level. */
const DEEPEST_NESTING = 1024;

class CommandNotFound extends UserError {}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner));
}

function parseRequest(text: string): Record<string, unknown> {
  let request: unknown;
  try {
    request = JSON.parse(text);
  } catch (error) {
    throw new UserError(`JSON parse error, ${describeError(error)}`);
  }
  if (isDeeperThan(DEEPEST_NESTING, request)) {
    throw new UserError("JSON nesting depth limit exceeded");
  }
  if (!isObject(request)) {
    throw new UserError("QMP input must be a JSON object");
  }
  return request;
}

export class Monitor implements Receiver {
  private readonly commands: Map<string, QmpCommand>;
  private splitter = new MessageSplitter();
  private negotiated = false;
  private replied = Promise.resolve();

  constructor(
    commands: QmpCommands,
    private readonly print: (text: string) => void,
  ) {
    const own: QmpCommands = {
      [NEGOTIATION]: command({ enable: z.array(z.string()).default([]) }, ({ enable }) =>
        this.negotiate(enable),
      ),
      "query-version": command({}, () => VERSION_INFO),
      "query-commands": command({}, () => [...this.commands.keys()].map((name) => ({ name }))),
    };
    this.commands = new Map(Object.entries({ ...own, ...commands }));
  }

  connected(): void {
    this.splitter = new MessageSplitter();
    this.negotiated = false;
    this.send({ QMP: { version: VERSION_INFO, capabilities: [] } });
  }

  receive(bytes: Uint8Array): Promise<void> {
    for (const text of this.splitter.split(bytes)) {
      this.replied = this.replied.then(() => this.answer(text));
    }
    return this.replied;
  }

  /** Resolves once every command received so far has had its reply. */
  idle(): Promise<void> {
    return this.replied;
  }

  announce(event: string, data?: object): void {
    if (this.negotiated) {
      const now = Date.now();
      this.send({
        timestamp: { seconds: Math.floor(now / 1000), microseconds: (now % 1000) * 1000 },
        event,
        data,
      });
    }
  }

  private async answer(text: string): Promise<void> {
    let id: unknown;
    try {
      const request = parseRequest(text);
      id = request.id;
      this.send({ return: (await this.execute(request)) ?? {}, id });
    } catch (error) {
      const kind = error instanceof CommandNotFound ? "CommandNotFound" : "GenericError";
      this.send({ error: { class: kind, desc: describeError(error) }, id });
    }
  }

  private execute({
    execute: name,
    arguments: parameters = {},
    id: _id,
    ...others
  }: Record<string, unknown>): unknown {
    const [unexpected] = Object.keys(others);
    if (unexpected !== undefined) {
      throw new UserError(`QMP input member '${unexpected}' is unexpected`);
    }
    if (typeof name !== "string") {
      throw new UserError("QMP input member 'execute' must be a string");
    }
    if (!isObject(parameters)) {
      throw new UserError("QMP input member 'arguments' must be an object");
    }
    return this.find(name)(parameters);
  }

  private find(name: string): QmpCommand {
    if (!this.negotiated && name !== NEGOTIATION) {
      throw new CommandNotFound(`Expecting capabilities negotiation with '${NEGOTIATION}'`);
    }
    if (this.negotiated && name === NEGOTIATION) {
      throw new CommandNotFound("Capabilities negotiation is already complete");
    }
    const found = this.commands.get(name);
    if (!found) {
      throw new CommandNotFound(`The command ${name} has not been found`);
    }
    return found;
  }

  private negotiate([capability]: string[]): void {
    if (capability !== undefined) {
      throw new UserError(`Capability '${capability}' is not available`);
    }
    this.negotiated = true;
  }

  private send(message: object): void {
    this.print(`${JSON.stringify(message)}\r\n`);
  }
}
