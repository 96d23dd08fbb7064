/** The packets that run and stop the machine. It stops as a whole: there is no non-stop mode. */

import { UserError } from "../../worker/bus/user-error.ts";
import type { DebugStop, WatchKind } from "../../worker/debug/debugger.ts";
import { hex } from "../numbers.ts";
import {
  type Command,
  type Context,
  OK,
  packet,
  parseAddress,
  parseNumber,
  parseThread,
  type Reply,
  threadOf,
} from "./command.ts";

const SIGNAL = { INTERRUPT: 2, TRAP: 5 } as const;
const SOFTWARE_BREAKPOINT = "0";
const WATCH_KINDS: Partial<Record<string, WatchKind>> = { 2: "write", 3: "read", 4: "access" };
const WATCH_REASONS: Record<WatchKind, string> = { write: "watch", read: "rwatch", access: "awatch" };

function reasonFor({ machine, points }: Context, stop: DebugStop | undefined): string {
  if (stop?.reason === "watchpoint") {
    return `${WATCH_REASONS[stop.watchpoint.kind]}:${stop.watchpoint.address.toString(16)};`;
  }
  // GDB goes on in silence from a breakpoint that it does not find at RIP, as when CS has a base.
  if (stop?.reason !== "breakpoint" || machine.debug.position(stop.cpu).offset !== stop.address) return "";
  const prefix = `${stop.address.toString(16)},`;
  const kinds = [...points.keys()].filter((key) => key.startsWith(prefix, 2)).map((key) => key[0]);
  if (kinds.length === 0) return "";
  return kinds.includes(SOFTWARE_BREAKPOINT) ? "swbreak:;" : "hwbreak:;";
}

/** Also selects the CPU that stopped, as GDB expects. */
export function stopReply(context: Context, signal: number = SIGNAL.INTERRUPT): string {
  const { stop, activeCpu } = context.machine.debug;
  context.cpu = stop?.cpu ?? activeCpu;
  return `T${hex(stop ? SIGNAL.TRAP : signal, 2)}thread:${threadOf(context.cpu)};${reasonFor(context, stop)}`;
}

export function exitReply(status = 0): string {
  return `W${hex(status & 0xff, 2)}`;
}

function resume(context: Context, steppedCpu?: number): Reply {
  const { machine } = context;
  if (machine.status === "off" || machine.status === "crashed") return exitReply();
  context.awaitsStop = true;
  if (steppedCpu === undefined) machine.start();
  else machine.debug.step(steppedCpu);
}

function resumeAt(context: Context, action: string, address: string | undefined): Reply {
  const cpu = context.steppedCpu ?? context.cpu;
  if (address) context.machine.debug.writeRegisters(cpu, new Map([["rip", parseAddress(address)]]));
  return resume(context, action.toLowerCase() === "s" ? cpu : undefined);
}

/** A machine has no use for signals. */
function resumeThreads(context: Context, actions: string): Reply {
  let steppedCpu: number | undefined;
  for (const action of actions.split(";")) {
    const match = /^([cs]|[CS][\da-f]{2})(?::(.+))?$/.exec(action);
    if (!match) throw new UserError(`'${action}' is no action`);
    const cpu = parseThread(context, match.at(2) ?? "0");
    if (/^s/i.test(action)) steppedCpu ??= cpu ?? context.cpu;
  }
  return resume(context, steppedCpu);
}

function keyOf(type: string, address: string, length: string): string {
  return `${type},${parseAddress(address).toString(16)},${parseNumber(length)}`;
}

/** Software and hardware breakpoints are the same thing here. A repeated packet changes nothing. */
function insertPoint(
  { machine: { debug }, points }: Context,
  type: string,
  start: string,
  length: string,
): Reply {
  const key = keyOf(type, start, length);
  if (points.has(key)) return OK;
  const address = parseAddress(start);
  const kind = WATCH_KINDS[type];
  if (kind) {
    const watchpoint = { kind, address, length: parseNumber(length) };
    debug.addWatchpoint(watchpoint);
    points.set(key, () => debug.removeWatchpoint(watchpoint));
  } else {
    debug.addBreakpoint(address);
    points.set(key, () => debug.removeBreakpoint(address));
  }
  return OK;
}

function removePoint({ points }: Context, type: string, start: string, length: string): Reply {
  const key = keyOf(type, start, length);
  points.get(key)?.();
  points.delete(key);
  return OK;
}

export function removeAllPoints({ points }: Context): void {
  for (const remove of points.values()) remove();
  points.clear();
}

export const RUN_COMMANDS: Command[] = [
  packet("\\?", (context) => {
    context.machine.pause();
    return stopReply(context, SIGNAL.TRAP);
  }),
  packet("([cs])%x?", resumeAt),
  packet("([CS])[\\da-f]{2}(?:;%x)?", resumeAt),
  packet("vCont\\?", () => "vCont;c;C;s;S"),
  packet("vCont;(.*)", resumeThreads),
  packet("Z([0-4]),%x,%x", insertPoint),
  packet("z([0-4]),%x,%x", removePoint),
  packet("D(?:;%x)?", (context) => {
    removeAllPoints(context);
    context.machine.resume();
    return OK;
  }),
  packet("k", (context) => context.quit()),
  packet("vKill;%x", (context) => {
    context.send(OK);
    context.quit();
  }),
];
