import { expect, test } from "vitest";
import { demoInFragment, fragmentOfDemo, launchDemo } from "./demo.ts";
import { CATALOGUE } from "./testing/samples.ts";

test("a demo's name survives the fragment", () => {
  expect(fragmentOfDemo("uefi-shell")).toBe("#demo=uefi-shell");
  expect(demoInFragment(fragmentOfDemo("a&b c"))).toBe("a&b c");
  expect(demoInFragment("#other=1&demo=%")).toBe("%");
  expect(demoInFragment("")).toBeUndefined();
});

test("a demo's files come from the catalogue's folder", () => {
  expect(launchDemo(CATALOGUE, "shell").parts.map((part) => part.source)).toMatchObject([
    { url: "http://localhost/site/guests/code.fd", sha256: "c0de" },
    { url: "http://localhost/site/guests/vars.fd", sha256: "fa25" },
  ]);
});

test("an unknown or left-out demo is explained", () => {
  expect(() => launchDemo(CATALOGUE, "dos")).toThrow('no demo called "dos". This site has: shell, linux.');
  expect(() => launchDemo(CATALOGUE, "linux")).toThrow("No kernel was found.");
});
