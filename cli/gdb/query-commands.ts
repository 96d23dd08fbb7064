/** The packets that ask what the target is, choose a thread, and reach the monitor. */

import {
  type Command,
  type Context,
  OK,
  packet,
  parseBytes,
  parseNumber,
  parseThread,
  threadOf,
  toHex,
} from "./command.ts";
import { LONGEST_PACKET } from "./packets.ts";
import { describeTarget } from "./target-description.ts";

const FEATURES = [
  `PacketSize=${LONGEST_PACKET.toString(16)}`,
  "qXfer:features:read+",
  "QStartNoAckMode+",
  "vContSupported+",
  "swbreak+",
  "hwbreak+",
];
const OUTPUT_PER_PACKET = 1024;

function readDescription({ architecture }: Context, offset: string, length: string): string {
  const text = describeTarget(architecture);
  const end = parseNumber(offset) + parseNumber(length);
  return (end < text.length ? "m" : "l") + text.slice(parseNumber(offset), end);
}

function describeThread(context: Context, thread: string): string {
  const cpu = parseThread(context, thread) ?? context.cpu;
  return toHex(`CPU#${cpu} [${context.machine.inspect.cpus()[cpu].idle ? "halted" : "running"}]`);
}

async function runMonitor(context: Context, line: string): Promise<string> {
  const printed = await context.monitor(parseBytes(line).toString());
  const output = Buffer.from(printed.replaceAll("\r\n", "\n"));
  for (let start = 0; start < output.length; start += OUTPUT_PER_PACKET) {
    context.send(`O${toHex(output.subarray(start, start + OUTPUT_PER_PACKET))}`);
  }
  return OK;
}

export const QUERY_COMMANDS: Command[] = [
  packet("qSupported(?::.*)?", () => FEATURES.join(";")),
  packet("QStartNoAckMode", (context) => {
    context.acknowledges = false;
    return OK;
  }),
  packet("qXfer:features:read:target\\.xml:%x,%x", readDescription),
  // So that quitting GDB detaches, and does not kill.
  packet("qAttached(?::%x)?", () => "1"),
  packet("qC", ({ cpu }) => `QC${threadOf(cpu)}`),
  packet("qfThreadInfo", ({ machine }) => {
    const threads = Array.from({ length: machine.inspect.cpuCount }, (_, cpu) => threadOf(cpu));
    return `m${threads.join(",")}`;
  }),
  packet("qsThreadInfo", () => "l"),
  packet("qThreadExtraInfo,%x", describeThread),
  packet("T%x", (context, thread) => {
    parseThread(context, thread);
    return OK;
  }),
  packet("H([gc])(.+)", (context, purpose, thread) => {
    const cpu = parseThread(context, thread);
    if (purpose === "c") context.steppedCpu = cpu;
    else context.cpu = cpu ?? context.cpu;
    return OK;
  }),
  packet("qRcmd,(.*)", runMonitor),
];
