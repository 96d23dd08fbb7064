import { expect, test } from "vitest";
import { routeOf } from "../../worker/config/relay.ts";
import type { VmConfig } from "../../worker/config/vm-config.ts";
import { reachOf, withCard, withReach } from "./network-settings.ts";
import { readCommand } from "./read-command.ts";
import { writeCommand } from "./write-command.ts";

const read = (text: string) => readCommand(text, { defaultFirmware: { type: "rom", file: "a.rom" } }).config;
const changed = (config: VmConfig, change: Partial<VmConfig>) => read(writeCommand({ ...config, ...change }));

test.each([
  ["", undefined],
  ["-relay wss://relay.test/", undefined],
  ["-nic user,restrict=on -relay wss://relay.test/", undefined],
  ["-nic user", "fetch"],
  ["-nic user -relay 'wss://relay.test:8/a,b/?c=d&e'", "wss://relay.test:8/a,b/?c=d&e"],
])("the route of '%s' is %s, also once the command is written again", (command, route) => {
  const config = read(command);
  expect(routeOf(config)).toBe(route);
  expect(changed(config, {})).toEqual(config);
});

test.each(["fetch", "https://relay.test/", "wss://known.test@other.test/", "wss://rеlay.test/", "ws://a/#b"])(
  "%s is no relay's address",
  (address) => {
    expect(() => read(`-relay '${address}'`)).toThrow("must start with wss://");
  },
);

test("the form adds a card with its network, restricts it, and takes both away", () => {
  const bare = read("-device intel-iommu");
  const online = changed(bare, { ...withCard(bare, "virtio-net-pci"), relay: "wss://relay.test/" });
  expect(online.devices).toMatchObject([{ network: "net0", iommuPlatform: true }, { type: "virtio-rng" }]);
  expect(reachOf(online)).toBe("relay");
  expect(changed(online, withCard(online, "e1000")).devices[0]).toMatchObject({ model: "e1000" });
  expect(reachOf(changed(online, withReach(online, "fetch")))).toBe("fetch");
  expect(changed(online, withReach(online, "page")).networks).toEqual([{ id: "net0", restrict: true }]);
  expect(changed(online, withCard(online, undefined))).toEqual({ ...bare, devices: [online.devices[1]] });
});
