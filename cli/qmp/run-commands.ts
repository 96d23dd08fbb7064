/** QMP's commands and events for starting, stopping and resetting, in QEMU's terms. */

import { UserError } from "../../worker/bus/user-error.ts";
import {
  isTicking,
  type MachineEvent,
  type MachineStatus,
  type ShutdownCause,
} from "../../worker/machine/events.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import { command, type QmpCommands } from "./command.ts";

const RUN_STATES: Record<MachineStatus, string> = {
  created: "prelaunch",
  running: "running",
  suspended: "suspended",
  paused: "paused",
  off: "shutdown",
  crashed: "internal-error",
};

const CAUSES = {
  "guest-shutdown": { guest: true, reason: "guest-shutdown" },
  "guest-reset": { guest: true, reason: "guest-reset" },
  "host-reset": { guest: false, reason: "host-qmp-system-reset" },
} satisfies Partial<Record<ShutdownCause, object>>;

const SLEEP_EVENTS = { suspend: "SUSPEND", wake: "WAKEUP", hibernate: "SUSPEND_DISK" } as const;

export interface RunControl {
  /** Sends an event to every monitor. */
  announce(event: string, data?: object): void;
  quit(): void;
  /** A status that stands in for the machine's own. */
  migrationState(): string | undefined;
}

function announce(control: RunControl, event: MachineEvent, before: MachineStatus): void {
  if (event.type === "status" && isTicking(event.status) && !isTicking(before)) {
    control.announce("RESUME");
  } else if (event.type === "status" && event.status === "paused") {
    control.announce("STOP");
  } else if (event.type === "sleep") {
    control.announce(SLEEP_EVENTS[event.change]);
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
    control.migrationState() ??
    (machine.debug.stop ? "debug" : RUN_STATES[resetWhileOff ? "created" : machine.status]);
  let { status } = machine;
  machine.subscribe((event) => {
    announce(control, event, status);
    if (event.type === "status") status = event.status;
  });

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
    system_wakeup: command({}, () => {
      if (machine.status !== "suspended") {
        throw new UserError("Unable to wake up: guest is not in suspended state");
      }
      machine.wake();
    }),
    "query-current-machine": command({}, () => ({ "wakeup-suspend-support": true })),
    "query-vm-generation-id": command({}, () => {
      if (machine.generationId === undefined) throw new UserError("VM Generation ID device not found");
      return { guid: machine.generationId };
    }),
    "inject-nmi": command({}, () => machine.pressNmiButton()),
    quit: command({}, () => control.quit()),
  };
}
