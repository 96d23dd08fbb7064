/** QMP's commands and events for starting, stopping and resetting, in QEMU's terms. */

import { UserError } from "../../worker/bus/user-error.ts";
import type { MachineEvent, MachineStatus, ShutdownCause } from "../../worker/machine/events.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import { command, type QmpCommands } from "./command.ts";

const RUN_STATES: Record<MachineStatus, string> = {
  created: "prelaunch",
  running: "running",
  paused: "paused",
  off: "shutdown",
  crashed: "internal-error",
};

const CAUSES = {
  "guest-shutdown": { guest: true, reason: "guest-shutdown" },
  "guest-reset": { guest: true, reason: "guest-reset" },
  "host-reset": { guest: false, reason: "host-qmp-system-reset" },
} satisfies Partial<Record<ShutdownCause, object>>;

export interface RunControl {
  /** Sends an event to every monitor. */
  announce(event: string, data?: object): void;
  quit(): void;
  /** A status that stands in for the machine's own. */
  migrationState(): string | undefined;
}

function announce(control: RunControl, event: MachineEvent): void {
  if (event.type === "status" && (event.status === "running" || event.status === "paused")) {
    control.announce(event.status === "running" ? "RESUME" : "STOP");
  } else if (event.type === "reset") {
    control.announce("RESET", CAUSES[event.byGuest ? "guest-reset" : "host-reset"]);
  } else if (event.type === "shutdown" && event.cause !== "host") {
    control.announce("SHUTDOWN", CAUSES[event.cause]);
  }
}

/** Also starts announcing the machine's events. */
export function runCommands(machine: Machine, control: RunControl): QmpCommands {
  // Under -no-shutdown, QEMU starts a machine that is off only after a reset.
  let resetWhileOff = false;
  const runState = (): string =>
    control.migrationState() ?? RUN_STATES[resetWhileOff ? "created" : machine.status];
  machine.subscribe((event) => announce(control, event));

  return {
    "query-status": command({}, () => ({
      status: runState(),
      singlestep: false,
      running: machine.status === "running",
    })),
    "query-name": command({}, () => ({ name: machine.config.name })),
    "query-kvm": command({}, () => ({ enabled: false, present: false })),
    stop: command({}, () => machine.pause()),
    cont: command({}, () => {
      if (machine.status === "off" && !resetWhileOff) {
        throw new UserError("The machine is off: system_reset is required first");
      }
      resetWhileOff = false;
      machine.start();
    }),
    system_reset: command({}, () => {
      resetWhileOff = machine.status === "off";
      if (resetWhileOff) {
        control.announce("RESET", CAUSES["host-reset"]);
      } else {
        machine.reset();
      }
    }),
    system_powerdown: command({}, () => {
      control.announce("POWERDOWN");
      machine.pressPowerButton();
    }),
    quit: command({}, () => control.quit()),
  };
}
