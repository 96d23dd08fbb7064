/** QMP's commands for the keyboard, the mouse and the tablet. */

import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import { UserError } from "../../worker/bus/user-error.ts";
import { type Key, keyByQcode } from "../../worker/devices/input/keys.ts";
import { keyByNumber } from "../../worker/devices/input/scancodes.ts";
import { TABLET_MAXIMUM } from "../../worker/devices/virtio/tablet.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import { command, type QmpCommands } from "./command.ts";

const DEFAULT_HOLD_MILLISECONDS = 10;
const LONGEST_HOLD_MILLISECONDS = 60_000;
const BUTTON_BITS = { left: 1, right: 2, middle: 4, side: 8, extra: 16 };
const NO_MOVEMENT = { deltaX: 0, deltaY: 0, wheel: 0 };

const keyValue = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("qcode"), data: z.string() }),
  z.strictObject({ type: z.literal("number"), data: z.int() }),
]);

const button = z.enum(["left", "right", "middle", "side", "extra", "wheel-up", "wheel-down"]);

const inputEvent = z.discriminatedUnion("type", [
  z.strictObject({ type: z.literal("key"), data: z.strictObject({ key: keyValue, down: z.boolean() }) }),
  z.strictObject({ type: z.literal("btn"), data: z.strictObject({ button, down: z.boolean() }) }),
  z.strictObject({
    type: z.literal(["rel", "abs"]),
    data: z.strictObject({ axis: z.enum(["x", "y"]), value: z.int32() }),
  }),
]);

type InputTarget = Pick<Machine, "sendKey" | "sendMouse" | "hasTablet">;

function findKey(value: z.output<typeof keyValue>): Key {
  const key = value.type === "qcode" ? keyByQcode(value.data) : keyByNumber(value.data);
  if (!key) {
    throw new UserError(`The keyboard has no key '${value.data}'`);
  }
  return key;
}

class Input {
  private heldButtons = 0;
  private readonly position = { x: 0, y: 0 };
  /** Buttons go to the device that moved last. */
  private absolute = false;
  private typing = Promise.resolve();

  constructor(private readonly machine: InputTarget) {}

  /** Presses the keys in order and releases them in reverse, after any chord that is still being typed. */
  typeChord(keys: Key[], holdMilliseconds: number): void {
    this.typing = this.typing.then(async () => {
      for (const key of keys) this.machine.sendKey(key, true);
      await sleep(holdMilliseconds);
      for (const key of keys.toReversed()) this.machine.sendKey(key, false);
      await sleep(DEFAULT_HOLD_MILLISECONDS);
    });
  }

  /** Sends either all of the events or, if one is wrong, none. */
  async send(events: z.output<typeof inputEvent>[]): Promise<void> {
    const actions = events.map((event) => this.prepare(event));
    await this.typing;
    for (const action of actions) action();
  }

  private prepare({ type, data }: z.output<typeof inputEvent>): () => void {
    switch (type) {
      case "key": {
        const key = findKey(data.key);
        return () => this.machine.sendKey(key, data.down);
      }
      case "btn":
        return () => this.setButton(data.button, data.down);
      case "rel":
        return () => this.moveBy(data.axis, data.value);
      case "abs":
        if (!this.machine.hasTablet)
          throw new UserError("The guest drives no tablet, so it takes no 'abs' event");
        return () => this.moveTo(data.axis, data.value);
    }
  }

  private moveBy(axis: "x" | "y", distance: number): void {
    this.absolute = false;
    this.reportMouse(axis === "x" ? { deltaX: distance } : { deltaY: distance });
  }

  private moveTo(axis: "x" | "y", value: number): void {
    this.absolute = true;
    this.position[axis] = value / TABLET_MAXIMUM;
    this.reportMouse({});
  }

  private setButton(name: z.output<typeof button>, down: boolean): void {
    if (name !== "wheel-up" && name !== "wheel-down") {
      this.heldButtons = down ? this.heldButtons | BUTTON_BITS[name] : this.heldButtons & ~BUTTON_BITS[name];
      this.reportMouse({});
    } else if (down) {
      this.reportMouse({ wheel: name === "wheel-up" ? -1 : 1 });
    }
  }

  private reportMouse(movement: Partial<typeof NO_MOVEMENT>): void {
    const position = this.absolute ? { ...this.position } : undefined;
    this.machine.sendMouse({ ...NO_MOVEMENT, ...movement, position, buttons: this.heldButtons });
  }
}

export function inputCommands(machine: InputTarget): QmpCommands {
  const input = new Input(machine);
  const holdTime = z.int().min(0).max(LONGEST_HOLD_MILLISECONDS).default(DEFAULT_HOLD_MILLISECONDS);
  return {
    "send-key": command({ keys: z.array(keyValue), "hold-time": holdTime }, (parameters) =>
      input.typeChord(parameters.keys.map(findKey), parameters["hold-time"]),
    ),
    "input-send-event": command({ events: z.array(inputEvent) }, ({ events }) => input.send(events)),
  };
}
