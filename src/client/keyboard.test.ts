import { expect, test } from "vitest";
import { Keyboard } from "./keyboard.ts";

function setUp() {
  const sent: string[] = [];
  const keyboard = new Keyboard((code, down) => sent.push((down ? "+" : "-") + code));
  return { keyboard, sent };
}

function key(code: string, character = code, { shiftKey = false, repeat = false, lock = "" } = {}) {
  return { code, key: character, shiftKey, repeat, getModifierState: (name: string) => name === lock };
}

test("passes presses, repeats and releases", () => {
  const { keyboard, sent } = setUp();
  keyboard.keyDown(key("KeyA", "a"));
  keyboard.keyDown(key("KeyA", "a", { repeat: true }));
  keyboard.keyUp(key("KeyA", "a"));
  expect(sent).toEqual(["+KeyA", "+KeyA", "-KeyA"]);
});

test("ignores a key that went down before the focus came", () => {
  const { keyboard, sent } = setUp();
  keyboard.keyDown(key("Tab", "Tab", { repeat: true }));
  keyboard.keyUp(key("Tab"));
  expect(sent).toEqual([]);
});

test("releases what is held, modifiers last", () => {
  const { keyboard, sent } = setUp();
  keyboard.keyDown(key("AltLeft"));
  keyboard.keyDown(key("Tab"));
  keyboard.releaseAll();
  keyboard.releaseAll();
  expect(sent).toEqual(["+AltLeft", "+Tab", "-Tab", "-AltLeft"]);
});

test("lends Shift to a shifted character that comes without it", () => {
  const { keyboard, sent } = setUp();
  keyboard.keyDown(key("Semicolon", ":"));
  expect(sent).toEqual(["+ShiftLeft", "+Semicolon", "-ShiftLeft"]);
});

test("lends no Shift to Caps Lock, another layout or a Shift that is held", () => {
  const { keyboard, sent } = setUp();
  keyboard.keyDown(key("KeyA", "A", { lock: "CapsLock" }));
  keyboard.keyDown(key("Digit1", "&"));
  keyboard.keyDown(key("ShiftRight", "Shift", { shiftKey: true }));
  keyboard.keyDown(key("KeyB", "B", { shiftKey: true }));
  expect(sent).toEqual(["+KeyA", "+Digit1", "+ShiftRight", "+KeyB"]);
});

test("takes back the Ctrl that Windows sends before AltGr", () => {
  const { keyboard, sent } = setUp();
  keyboard.keyDown(key("ControlLeft"));
  keyboard.keyDown(key("AltRight", "AltGraph"));
  expect(sent).toEqual(["+ControlLeft", "-ControlLeft", "+AltRight"]);
});

test("makes up for the releases that macOS withholds", () => {
  const { keyboard, sent } = setUp();
  keyboard.keyDown(key("MetaLeft"));
  keyboard.keyDown(key("KeyC", "c"));
  keyboard.keyUp(key("MetaLeft"));
  keyboard.keyDown(key("CapsLock"));
  expect(sent).toEqual(["+MetaLeft", "+KeyC", "-MetaLeft", "-KeyC", "+CapsLock", "-CapsLock"]);
});
