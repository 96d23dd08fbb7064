import { expect, onTestFinished, test, vi } from "vitest";
import { strokeOf } from "../devices/input/us-layout.ts";
import { Typist } from "./typist.ts";

function setUp() {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const status = { isUnread: false, capsLock: false };
  const pressed: string[] = [];
  const typist = new Typist({ status: () => status, sendKey: (code, down) => down && pressed.push(code) });
  const type = (text: string) => void typist.type(Array.from(text, (character) => strokeOf(character)!));
  return { status, pressed, typist, type, settle: () => vi.advanceTimersByTimeAsync(1000) };
}

test("texts wait for a guest that is not reading, and keep their order", async () => {
  const { status, pressed, type, settle } = setUp();
  status.isUnread = true;
  type("a?");
  type("\n");
  await settle();
  expect(pressed).toEqual([]);
  status.isUnread = false;
  await settle();
  expect(pressed).toEqual(["KeyA", "ShiftLeft", "Slash", "Enter"]);
});

test("the guest's Caps Lock does not change the text", async () => {
  const { status, pressed, type, settle } = setUp();
  status.capsLock = true;
  type("aB1");
  await settle();
  expect(pressed).toEqual(["ShiftLeft", "KeyA", "KeyB", "Digit1"]);
});

test("cancelling drops what is waiting, but not what follows", async () => {
  const { pressed, typist, type, settle } = setUp();
  type("abc");
  typist.cancel();
  type("d");
  await settle();
  expect(pressed).toEqual(["KeyD"]);
});
