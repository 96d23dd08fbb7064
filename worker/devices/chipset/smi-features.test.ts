import { expect, it } from "vitest";
import { createFwCfg } from "../testing/fw-cfg-client.ts";
import { SmiFeatures } from "./smi-features.ts";

it("agrees once, and only to features that it offers", () => {
  const { fwCfg, file } = createFwCfg();
  const features = new SmiFeatures(fwCfg);
  const requested = fwCfg.list().find(({ path }) => path === "etc/smi/requested-features")!.data;
  const request = (bits: number) => {
    requested[0] = bits;
    return [file("etc/smi/features-ok")[0], features.broadcast];
  };
  expect(file("etc/smi/supported-features").readBigUInt64LE()).toBe(1n);
  expect([request(3), request(1), request(0)]).toEqual([
    [0, false],
    [1, true],
    [1, true],
  ]);
  features.reset();
  expect([request(3), request(0)]).toEqual([
    [0, false],
    [1, false],
  ]);
});
