/** QMP's commands for drives, on a ROM that never locks a tray. */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchFolder } from "../../cli/testing/scratch-folder.ts";
import { consoleRom } from "./testing/console-rom.ts";
import { Emulator } from "./testing/emulator.ts";

const IMAGE_SIZE = 65_536;

interface Drive {
  device: string;
  inserted?: object;
}

function blankImage(name: string) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, new Uint8Array(IMAGE_SIZE));
  return path;
}

test("QMP lists drives, and ejects and changes a disc", async () => {
  const [disk, first, second] = ["disk.img", "first.iso", "second.iso"].map(blankImage);
  const drives = ["-drive", `if=virtio,id=disk,format=raw,file=${disk}`, "-cdrom", first];
  const qmp = await new Emulator([...consoleRom(), ...drives]).qmp();
  const query = async (name: string) =>
    ((await qmp.execute("query-block")) as Drive[]).find(({ device }) => device === name);
  const device = "ide2-cd0";

  expect(await query("disk")).toMatchObject({ removable: false, inserted: { file: disk, ro: false } });
  expect(await query(device)).toMatchObject({ tray_open: false, inserted: { file: first, ro: true } });
  await expect(qmp.execute("eject", { device: "disk" })).rejects.toThrow("not removable");
  await expect(qmp.execute("eject", { device: "absent" })).rejects.toThrow("'absent' not found");

  const missing = { device, filename: `${second}.missing` };
  await expect(qmp.execute("blockdev-change-medium", missing)).rejects.toThrow("second.iso.missing");
  expect(await query(device)).toMatchObject({ inserted: { file: first } });

  await qmp.execute("eject", { device });
  expect(await query(device)).toMatchObject({ removable: true, tray_open: true });
  expect(await query(device)).not.toHaveProperty("inserted");

  await qmp.execute("blockdev-change-medium", { device, filename: second, format: "raw" });
  expect(await query(device)).toMatchObject({ tray_open: false, inserted: { file: second, drv: "raw" } });
});

test("a floppy that the guest can write goes back into its drive", async () => {
  const [first, second] = ["first.img", "second.img"].map(blankImage);
  const drive = ["-M", "pc", "-drive", `if=floppy,format=raw,file=${first}`];
  const qmp = await new Emulator([...consoleRom(), ...drive]).qmp();
  for (const filename of [second, first, second]) {
    await qmp.execute("blockdev-change-medium", { device: "floppy0", filename, format: "raw" });
    expect(await qmp.execute("query-block")).toMatchObject([{ inserted: { file: filename, ro: false } }]);
  }
});
