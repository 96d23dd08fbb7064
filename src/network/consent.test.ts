import { afterEach, expect, test, vi } from "vitest";
import { parseVmConfig } from "../../worker/config/vm-config.ts";
import type { Vm } from "../client/vm.ts";
import { answer, forgetConsent, wasAgreed } from "./consent.ts";

afterEach(() => void vi.unstubAllGlobals());

function launchOf(savedId: string | undefined, relay?: string) {
  const config = parseVmConfig({ firmware: { type: "rom", file: "a.rom" }, networks: [{ id: "n" }], relay });
  return { title: "A", config, parts: [], savedId };
}

test("a yes is remembered for one saved machine and one route, until it is withdrawn", () => {
  const stored = new Map<string, string>();
  vi.stubGlobal("localStorage", {
    getItem: (key: string) => stored.get(key) ?? null,
    setItem: (key: string, value: string) => stored.set(key, value),
    removeItem: (key: string) => stored.delete(key),
  });
  const told = vi.fn<Vm["network"]["answer"]>();
  const vm = { network: { answer: told } } as unknown as Vm;
  const agreed = launchOf("one", "wss://a.test/");
  const unsaved = launchOf(undefined, "wss://a.test/");
  const others = [
    unsaved,
    launchOf("two", "wss://a.test/"),
    launchOf("one", "wss://b.test/"),
    launchOf("one"),
  ];

  answer(vm, unsaved, true);
  answer(vm, agreed, true);
  expect([agreed, ...others].filter(wasAgreed)).toEqual([agreed]);
  answer(vm, agreed, false);
  expect(wasAgreed(agreed)).toBe(false);
  expect(told.mock.calls.flat()).toEqual(["wss://a.test/", "wss://a.test/", undefined]);

  answer(vm, agreed, true);
  forgetConsent("one");
  expect(stored.size).toBe(0);
});
