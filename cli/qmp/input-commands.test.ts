import { expect, test } from "vitest";
import { inputCommands } from "./input-commands.ts";

function recorder() {
  const seen: unknown[] = [];
  const commands = inputCommands({
    sendKey: (key, down) => seen.push(`${down ? "+" : "-"}${key.qcode}`),
    sendMouse: (input) => seen.push(input),
  });
  return { seen, sendKey: commands["send-key"], sendEvents: commands["input-send-event"] };
}

const qcode = (data: string) => ({ type: "qcode", data });
const press = (name: string) => ({ type: "key", data: { key: qcode(name), down: true } });

test("chords are released in reverse, and later input waits for them", async () => {
  const { seen, sendKey, sendEvents } = recorder();
  await sendKey({ keys: [qcode("ctrl"), { type: "number", data: 0x1e }] });
  await sendKey({ keys: [qcode("b")], "hold-time": 1 });
  await sendEvents({ events: [press("c")] });
  expect(seen).toEqual(["+ctrl", "+a", "-a", "-ctrl", "+b", "-b", "+c"]);
});

test("an unknown key is named, and nothing is sent", async () => {
  const { seen, sendEvents } = recorder();
  await expect(sendEvents({ events: [press("a"), press("any")] })).rejects.toThrow("no key 'any'");
  expect(seen).toEqual([]);
});

test("a button stays held while the mouse moves", async () => {
  const { seen, sendEvents } = recorder();
  const button = (name: string, down: boolean) => ({ type: "btn", data: { button: name, down } });
  const move = { type: "rel", data: { axis: "y", value: -5 } };
  await sendEvents({
    events: [
      button("right", true),
      move,
      button("right", false),
      button("wheel-down", true),
      button("wheel-down", false),
    ],
  });
  expect(seen).toMatchObject([{ buttons: 2 }, { buttons: 2, deltaY: -5 }, { buttons: 0 }, { wheel: 1 }]);
});
