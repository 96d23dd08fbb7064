import { expect, test } from "vitest";
import { OutputMatcher, UNMATCHED_LIMIT } from "./output-matcher.ts";

const bytes = (text: string) => new TextEncoder().encode(text);
const outcome = (promise: Promise<string>) =>
  Promise.race([promise, new Promise((resolve) => setTimeout(resolve, 0, "still waiting"))]);

test("finds output that came before the call, and gives it up to the end of the match", async () => {
  const matcher = new OutputMatcher();
  matcher.push(bytes("boot\r\nShell> rest"));
  expect(await matcher.waitFor("Shell> ")).toBe("boot\r\nShell> ");
  expect(await matcher.waitFor(/r.st/)).toBe("rest");
});

test("never matches the same output twice", async () => {
  const matcher = new OutputMatcher();
  matcher.push(bytes("# "));
  await matcher.waitFor("# ");
  const second = matcher.waitFor("# ");
  expect(await outcome(second)).toBe("still waiting");
  matcher.push(bytes("ls\n# "));
  expect(await second).toBe("ls\n# ");
});

test("matches across chunks that split escape codes and characters", async () => {
  const matcher = new OutputMatcher();
  const waiting = matcher.waitFor("Shéll> ");
  for (const byte of bytes("\x1b[1mShé\x1b[33;40mll> ")) {
    matcher.push(Uint8Array.of(byte));
  }
  expect(await waiting).toBe("Shéll> ");
});

test("takes a string literally, and a global RegExp afresh each time", async () => {
  const matcher = new OutputMatcher();
  const digit = /\d/g;
  matcher.push(bytes("ab a. long1 2"));
  expect(await matcher.waitFor("a.")).toBe("ab a.");
  expect(await matcher.waitFor(digit)).toBe(" long1");
  expect(await matcher.waitFor(digit)).toBe(" 2");
});

test("serves concurrent calls in the order of the output", async () => {
  const matcher = new OutputMatcher();
  const all = Promise.all([matcher.waitFor("B"), matcher.waitFor("A"), matcher.waitFor("B")]);
  matcher.push(bytes("A 1B 2B"));
  expect(await all).toEqual([" 1B", "A", " 2B"]);
});

test("forgets output at power-on, but not the calls that wait", async () => {
  const matcher = new OutputMatcher();
  matcher.push(bytes("old\x1b["));
  const waiting = matcher.waitFor("new");
  matcher.clear();
  matcher.push(bytes("new"));
  expect(await waiting).toBe("new");
});

test("rejects what can no longer come", async () => {
  const matcher = new OutputMatcher();
  matcher.push(bytes("last words"));
  const waiting = matcher.waitFor("never");
  matcher.end(new Error("closed"));
  await expect(waiting).rejects.toThrow("closed");
  expect(await matcher.waitFor("words")).toBe("last words");
  await expect(matcher.waitFor("more")).rejects.toThrow("closed");
});

test("bounds the output that nobody waits for", async () => {
  const matcher = new OutputMatcher();
  for (let round = 0; round < 5; round++) {
    matcher.push(new Uint8Array(UNMATCHED_LIMIT).fill(0x2e));
  }
  matcher.push(bytes("end"));
  expect((await matcher.waitFor("end")).length).toBeLessThanOrEqual(2 * UNMATCHED_LIMIT);
});
