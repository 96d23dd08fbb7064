/** Uses the whole API on the echo ROM, and returns what it saw. The same file runs in Node and in a browser. */

import { createVm } from "firmament";

const CONFIG = { memoryMiB: 64, firmware: { type: "rom", file: "echo.rom" } };

async function refusalOf(attempt) {
  try {
    await attempt();
  } catch (error) {
    return error.message;
  }
}

export async function tour(rom) {
  const files = { "echo.rom": Uint8Array.from(rom) };
  const vm = createVm(CONFIG, { files });
  const statuses = [vm.state.value.status];
  let output = "";
  vm.on("status", (status) => statuses.push(status));
  vm.on("serial", (bytes) => (output += new TextDecoder().decode(bytes)));
  await vm.powerOn();
  await vm.serial.waitFor("ready");
  vm.screen.press("KeyA");
  await vm.screen.type("b");
  await vm.serial.waitFor("kb0 ");
  await vm.pause();
  const png = await vm.screen.screenshot();
  const snapshot = await vm.saveSnapshot();
  await vm.resume();
  await vm.powerOff();
  await vm.powerOn();
  await vm.serial.waitFor("ready");
  vm.close();

  const restored = createVm(CONFIG, { files, snapshot });
  await restored.powerOn();
  restored.serial.write("z");
  const afterRestoring = await restored.serial.waitFor("z");
  restored.close();

  const closedEarly = createVm(CONFIG, { files });
  const starting = refusalOf(() => closedEarly.powerOn());
  closedEarly.close();

  return {
    statuses,
    output,
    afterRestoring,
    picture: [png.type, await png.slice(1, 4).text()],
    closedEarly: await starting,
    afterClosing: await refusalOf(() => vm.saveSnapshot()),
    badConfig: await refusalOf(() => createVm({ memoryMiB: 1 })),
    badKey: await refusalOf(() => vm.screen.press("a")),
    badSnapshot: await refusalOf(() => createVm(CONFIG, { files, snapshot: new Uint8Array(99) }).powerOn()),
    missingFile: await refusalOf(() => createVm(CONFIG).powerOn()),
  };
}
