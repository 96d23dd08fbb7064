import { expect, test, vi } from "vitest";
import { TerminalKeys } from "./terminal-keys.ts";

function type(keys: TerminalKeys, text: string) {
  return Buffer.from(keys.filter(Buffer.from(text))).toString();
}

test("Ctrl-A starts an escape, even at the end of a chunk", () => {
  const actions = { quit: vi.fn(), print: vi.fn() };
  const keys = new TerminalKeys(actions);
  expect(type(keys, "x\x03\x01\x01\x01hy\x01")).toBe("x\x03\x01y");
  expect(actions.print).toHaveBeenCalledWith(expect.stringContaining("Ctrl-A x"));
  expect(actions.quit).not.toHaveBeenCalled();
  expect(type(keys, "x")).toBe("");
  expect(actions.quit).toHaveBeenCalledOnce();
});

test("without escapes, Ctrl-A is the guest's and Ctrl-C interrupts", () => {
  const actions = { interrupt: vi.fn(), print: vi.fn() };
  expect(type(new TerminalKeys(actions), "\x01x\x03")).toBe("\x01x");
  expect(actions.interrupt).toHaveBeenCalledOnce();
});
