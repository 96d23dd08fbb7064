import * as z from "zod";
import { UserError } from "../../worker/bus/user-error.ts";
import { Interpreter, type MonitorTarget } from "../monitor/interpreter.ts";
import { command, type QmpCommand } from "./command.ts";

/** `human-monitor-command`. Each call has a new monitor, so `cpu` does not last. */
export function humanMonitorCommand(target: MonitorTarget): QmpCommand {
  const shape = { "command-line": z.string(), "cpu-index": z.int().min(0).default(0) };
  return command(shape, ({ "command-line": line, "cpu-index": cpu }) => {
    if (cpu >= target.machine.inspect.cpuCount)
      throw new UserError("Parameter 'cpu-index' expects a CPU number");
    return new Interpreter(target, cpu).run(line);
  });
}
