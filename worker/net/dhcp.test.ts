import { expect, test } from "vitest";
import { MESSAGE, OPTION, parseOptions } from "./dhcp-message.ts";
import {
  dataOf,
  dhcpFrame,
  GATEWAY,
  GUEST,
  join,
  MAC,
  NAME_SERVER,
  octets,
  TestGuest,
} from "./testing/test-guest.ts";

function exchange(guest: TestGuest, frame: Buffer) {
  const reply = dataOf(guest.send(frame)[0]);
  const options = parseOptions(reply);
  const option = (code: number) => Buffer.from(options?.get(code) ?? []);
  return {
    type: option(OPTION.messageType)[0],
    yours: reply.subarray(16, 20).join("."),
    next: reply.subarray(20, 24).join("."),
    file: reply.toString("utf8", 108, reply.indexOf(0, 108)) || option(OPTION.bootFile).toString(),
    mask: option(OPTION.subnetMask).join("."),
    router: option(OPTION.router).join("."),
    dns: option(OPTION.nameServer).join("."),
    name: `${option(OPTION.hostName).toString()}.${option(OPTION.domainName).toString()}`,
    vendor: option(OPTION.vendorClass).toString(),
  };
}

const request = (address: string, mac = MAC) =>
  dhcpFrame(MESSAGE.request, [OPTION.requestedAddress, 4, ...octets(address)], mac);
const discover = (vendor: string) =>
  dhcpFrame(MESSAGE.discover, join([OPTION.vendorClass, vendor.length], vendor));

test("a PXE client gets QEMU's addresses and the boot file", () => {
  const guest = new TestGuest({ bootFile: "boot.efi", hostName: "pc", domainName: "test" });
  const lease = {
    yours: GUEST,
    next: GATEWAY,
    file: "boot.efi",
    mask: "255.255.255.0",
    router: GATEWAY,
    dns: NAME_SERVER,
    name: "pc.test",
    vendor: "",
  };
  expect(exchange(guest, discover("PXEClient:Arch:00007"))).toEqual({ ...lease, type: MESSAGE.offer });
  expect(exchange(guest, request(GUEST))).toEqual({ ...lease, type: MESSAGE.ack });
});

test("an HTTP client is offered a URL of any length, and no other file", () => {
  for (const bootFile of ["http://10.0.2.2/a.efi", `https://10.0.2.2/${"a".repeat(200)}`, "a.efi"]) {
    const offer = exchange(new TestGuest({ bootFile }), discover("HTTPClient:Arch:00016"));
    expect(offer).toMatchObject({ file: bootFile, vendor: bootFile === "a.efi" ? "" : "HTTPClient" });
  }
});

test("a restricted network names no router or name server", () => {
  const offer = exchange(new TestGuest({ restrict: true, net: "192.168.76.0/24" }), discover(""));
  expect(offer).toMatchObject({ yours: "192.168.76.15", next: "192.168.76.2", router: "", dns: "" });
});

test("a free address is granted unoffered, and a taken or foreign one refused", () => {
  const guest = new TestGuest();
  const requests = [request(GUEST), request(GUEST, [2, 0, 0, 0, 0, 1]), request("192.0.2.1")];
  expect(requests.map((frame) => exchange(guest, frame).type)).toEqual([
    MESSAGE.ack,
    MESSAGE.nak,
    MESSAGE.nak,
  ]);
});

test("the pool skips the network's own hosts, and is reused when it runs out", () => {
  const guest = new TestGuest({ dhcpStart: "10.0.2.252", dns: "10.0.2.253" });
  const offers = [1, 2, 3].map((last) =>
    exchange(guest, dhcpFrame(MESSAGE.discover, [], [2, 0, 0, 0, 0, last])),
  );
  expect(offers.map(({ yours }) => yours)).toEqual(["10.0.2.252", "10.0.2.254", "10.0.2.252"]);
});
