import { expect, it } from "vitest";
import { bytes, Device, declareState, flag, group, list, oneOf, u8 } from "./device.ts";

const STATE = declareState("example", 1, {
  mode: oneOf("idle", "busy"),
  memory: bytes(2, 0xff),
  channels: list(2, group({ count: u8(3), enabled: flag() })),
});
const channel = { count: 3, enabled: false };
const initial = { mode: "idle", memory: Uint8Array.of(0xff, 0xff), channels: [channel, channel] };

class Example extends Device<typeof STATE> {}

it("starts from its declaration, shares nothing, and returns to it on reset", () => {
  const device = new Example(STATE);
  device.state.mode = "busy";
  device.state.memory[0] = 1;
  device.state.channels[0].count = 9;
  expect(device.state.channels[1].count).toBe(3);
  expect(new Example(STATE).state).toEqual(initial);
  device.reset();
  expect(device.state).toEqual(initial);
});

it.each([{ mode: "other" }, { memory: new Uint8Array(3) }, { channels: [channel, { count: 256 }] }])(
  "refuses the state %o",
  (state) => {
    expect(STATE.schema.safeParse(state).success).toBe(false);
  },
);
