import { expect, test } from "vitest";
import { SEABIOS_NAME } from "../../worker/config/guests.ts";
import { assemble } from "./testing/console-rom.ts";
import { Emulator } from "./testing/emulator.ts";
import { guestFile } from "./testing/guests.ts";
import { PATIENCE } from "./testing/qmp-client.ts";

test.each(["pc", "q35"])("SeaBIOS on %s boots, gates A20, resumes and reboots", async (board) => {
  const disk = `if=virtio,format=raw,file=${assemble("bios-services.s")}`;
  const machine = `-M ${board} -m 64 -smp 2 -boot order=c,once=dc`.split(" ");
  const vm = new Emulator([...machine, "-bios", guestFile(SEABIOS_NAME), "-drive", disk]);
  await vm.waitFor(/3coco/);
  const qmp = await vm.qmp();
  await expect.poll(() => qmp.execute("query-status"), PATIENCE).toMatchObject({ status: "suspended" });
  await qmp.execute("system_wakeup");
  expect((await vm.waitFor(/(.*)coco/s))[1]).toBe("w2");
});
