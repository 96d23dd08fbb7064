import type { Machine } from "../../machine.ts";
import type { RunLoop } from "../../run-loop.ts";
import type { Timer } from "../../../bus/clock.ts";

const alarms = new WeakMap<Machine, Timer>();

/** Runs a machine that counts instructions until its clock reads `time`, or something else stops it. */
export function runUntil(machine: Machine, time: number) {
  const { clock }: RunLoop = Reflect.get(machine, "loop");
  const alarm = alarms.get(machine) ?? clock.createTimer(() => machine.pause());
  alarms.set(machine, alarm);
  alarm.set(time);
  return new Promise<void>((resolve, reject) => {
    const unsubscribe = machine.subscribe((event) => {
      if (event.type === "error") reject(event.error);
      else if (event.type === "shutdown" || machine.status === "paused") resolve();
      else return;
      unsubscribe();
    });
    machine.start();
  });
}
