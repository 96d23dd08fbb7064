import { expect, test } from "vitest";
import { parseCommandLine } from "./command-line.ts";

function configOf(line: string) {
  const command = parseCommandLine(line.split(" "));
  if (command.action !== "run") throw new Error(`${line} runs no machine`);
  return command.config;
}

test("a machine has no network unless a flag gives it one", () => {
  for (const line of ["-m 128", "-nic none", "-net none"]) {
    const { devices, networks } = configOf(line);
    expect([devices, networks]).toEqual([[], undefined]);
  }
});

test.each([
  "-nic user,model=virtio,mac=52:54:00:AA:00:01,restrict=on",
  "-net nic,model=virtio,macaddr=52:54:00:aa:00:01 -net user,restrict=on",
  "-device virtio-net,netdev=n,mac=52-54-00-aa-00-01 -netdev user,id=n,restrict=on,ipv6=off",
])("%s is a card on a network", (line) => {
  const { devices, networks = [] } = configOf(line);
  expect(networks).toMatchObject([{ restrict: true }]);
  expect(devices).toEqual([
    { type: "network-card", model: "virtio-net-pci", mac: "52:54:00:aa:00:01", network: networks[0].id },
  ]);
});

test("forwards may be repeated, and a capture may come before its network", () => {
  const forwards =
    "hostfwd=::2222-:22,hostfwd=udp:127.0.0.2:53-10.1.0.9:54,guestfwd=tcp:10.1.0.100:80-tcp::81";
  const line = `-object filter-dump,id=d,netdev=n,file=a.pcap,maxlen=96 -netdev user,id=n,net=10.1.0.0/255.255.0.0,${forwards}`;
  expect(configOf(line).networks).toEqual([
    {
      id: "n",
      net: "10.1.0.0/16",
      hostForwards: [
        { protocol: "tcp", hostPort: 2222, guestPort: 22 },
        { protocol: "udp", hostAddress: "127.0.0.2", hostPort: 53, guestAddress: "10.1.0.9", guestPort: 54 },
      ],
      guestForwards: [{ address: "10.1.0.100", port: 80, targetHost: "127.0.0.1", targetPort: 81 }],
      capture: { file: "a.pcap", length: 96 },
    },
  ]);
});

test("virtio-rng takes an object of randomness", () => {
  const line = "-device virtio-rng-pci,rng=r -object rng-random,id=r,filename=/dev/urandom";
  expect(configOf(line).devices).toEqual([{ type: "virtio-rng" }]);
});

test.each([
  ["-device e1000,netdev=n", "no -netdev has the id 'n'"],
  ["-nic user,id=n -device pcnet,netdev=n", "already has a card"],
  ["-netdev user,id=n -netdev user,id=n", "another network has the id 'n'"],
  ["-nic user,model=tulip", "model 'tulip' is not supported"],
  ["-nic user,mac=01:00:00:00:00:01", "multicast"],
  ["-nic user,ipv6=on", "IPv4 alone"],
  ["-nic user,net=nowhere", "must be ADDRESS/BITS"],
  ["-nic user,net=10.0.0.0/255.0.255.0", "no network mask"],
  ["-nic user,host=10.0.3.2", "10.0.3.2 is no host of 10.0.2.0/24"],
  ["-nic user,dns=10.0.2.2", "an address of their own"],
  ["-nic user,hostfwd=tcp::22", "hostfwd must be"],
  ["-nic user,hostfwd=tcp::70000-:22", "from 1 to 65535"],
  ["-device virtio-rng-pci,rng=r", "has the id 'r'"],
])("%s is refused", (line, message) => {
  expect(() => configOf(line)).toThrow(message);
});
