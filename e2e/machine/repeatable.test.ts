/** A boot that is saved and restored at random points ends exactly as one that is left alone. */

import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { MemoryFile } from "../../worker/block/memory-file.ts";
import { MILLISECOND, SECOND } from "../../worker/bus/clock.ts";
import { SEABIOS_NAME } from "../../worker/config/guests.ts";
import type { VmConfig, VmConfigInput } from "../../worker/config/vm-config.ts";
import { Random } from "../../worker/cpu/testing/differential/random.ts";
import { Machine } from "../../worker/machine/machine.ts";
import { openSnapshot } from "../../worker/machine/snapshot/snapshot.ts";
import { FuzzHost, REPEATABLE } from "../../worker/machine/testing/fuzz/machines.ts";
import { runUntil } from "../../worker/machine/testing/fuzz/run-until.ts";
import { differences, wholeState } from "../../worker/machine/testing/fuzz/whole-state.ts";
import { save } from "../../worker/machine/testing/snapshots.ts";
import { testConfig } from "../../worker/machine/testing/test-host.ts";
import { assemble } from "./testing/console-rom.ts";
import { demoConfig, guestFile } from "./testing/guests.ts";

const SEED = process.env.FUZZ_SEED ?? "1";

function hostWith(files: Record<string, Uint8Array>) {
  const host = new FuzzHost();
  Object.assign(host.files, files);
  return host;
}

function guestFiles(...names: string[]) {
  return Object.fromEntries(names.map((name) => [name, readFileSync(guestFile(name))]));
}

/** Moves to a new machine at each of `stops`. */
async function boot(config: VmConfig, host: FuzzHost, stops: number[], end: number) {
  let machine = await Machine.create(config, host);
  let lastOutput = 0;
  const [serial] = host.serial;
  serial.put = (byte) => {
    serial.bytes.push(byte);
    lastOutput = machine.guestTime;
  };
  for (const time of stops) {
    await runUntil(machine, time);
    const snapshot = await openSnapshot(new MemoryFile("saved", await save(machine)));
    await machine.dispose();
    machine = await Machine.restore(snapshot.config, host, snapshot);
  }
  await runUntil(machine, end);
  const state = await wholeState(machine);
  await machine.dispose();
  return { ...state, lastOutput, serial: serial.text, log: host.debugConsole.text };
}

async function compareBoots(
  hardware: Partial<VmConfigInput>,
  files: Record<string, Uint8Array>,
  count: number,
  end: number,
) {
  const instructionCount = { shift: 3, sleep: false };
  const config = testConfig({
    ...REPEATABLE,
    instructionCount,
    cpu: { count: 2 },
    debugConsole: {},
    ...hardware,
  });
  const random = new Random(SEED);
  const undisturbed = await boot(config, hostWith(files), [], end);
  // The guest idles after its last word, and the end of a boot is where it uses the most devices.
  const stops = Array.from({ length: count }, () =>
    Math.floor(undisturbed.lastOutput * (1 - (random.word() / 2 ** 32) ** 2)),
  );
  const restored = await boot(
    config,
    hostWith(files),
    stops.toSorted((left, right) => left - right),
    end,
  );
  expect(differences(undisturbed, restored).slice(0, 20)).toEqual([]);
  return undisturbed;
}

test("SeaBIOS, and a boot sector that copies between disks", async () => {
  const files = {
    ...guestFiles(SEABIOS_NAME),
    sector: readFileSync(assemble("legacy-disks.s")),
    floppy: Buffer.alloc(720 << 10),
    large: Buffer.alloc(4 << 20, "thirteen long"),
  };
  const { serial } = await compareBoots(
    {
      board: { type: "pc" },
      firmware: { type: "rom", file: SEABIOS_NAME },
      devices: [
        { type: "floppy", image: { file: "sector", format: "raw", snapshot: true }, bootIndex: 1 },
        { type: "floppy", image: { file: "floppy", snapshot: true } },
        { type: "ata-disk", image: { file: "large", snapshot: true } },
        { type: "virtio-blk", image: { file: "disk", snapshot: true } },
      ],
    },
    files,
    3,
    60 * MILLISECOND,
  );
  expect(serial).toMatch(/(\w\w ){8}\n/);
});

test.runIf(process.env.FUZZ_SEED)("OVMF and Linux", async () => {
  const { firmware, kernel } = demoConfig("linux")!;
  const { serial } = await compareBoots(
    {
      memoryMiB: 256,
      firmware,
      kernel,
      devices: [
        { type: "virtio-blk", image: { file: "disk", snapshot: true } },
        { type: "ata-disk", image: { file: "disk", snapshot: true } },
        { type: "virtio-rng" },
      ],
    },
    guestFiles("ovmf-code.fd", "ovmf-vars.fd", "vmlinuz", "initrd.cpio"),
    6,
    25 * SECOND,
  );
  expect(serial).toContain("Run /init");
});
