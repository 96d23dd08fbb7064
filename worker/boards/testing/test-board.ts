import { FakeClock } from "../../bus/testing/fakes.ts";
import type { VmConfigInput } from "../../config/vm-config.ts";
import { MachineFiles } from "../../machine/files.ts";
import { FakeProcessor } from "../../machine/testing/fake-processor.ts";
import { testConfig, TestHost, WALL_TIME } from "../../machine/testing/test-host.ts";
import { createBoard } from "../create-board.ts";

/** A board just after reset, with a fake processor and clock. */
export async function setUp(overrides: Partial<VmConfigInput> = {}, host = new TestHost()) {
  const clock = new FakeClock();
  let cpu!: FakeProcessor;
  const board = await createBoard(testConfig(overrides), {
    clock,
    files: new MachineFiles(host, (request) => request),
    serial: host.serial,
    debugConsole: host.debugConsole,
    wallTime: WALL_TIME,
    createProcessor: (_, wiring) => (cpu = new FakeProcessor(wiring)),
    wake() {},
    requestReset() {},
    requestPowerOff() {},
    sleepChanged() {},
    warn() {},
  });
  board.reset();
  const { map, ports } = board;
  const select = (slot: number, offset: number) => ports.write(0xcf8, 4, 0x8000_0000 + (slot << 11) + offset);
  const readConfig = (slot: number, offset: number) => {
    select(slot, offset);
    return ports.read(0xcfc, 4);
  };
  const writeConfig = (slot: number, offset: number, value: number) => {
    select(slot, offset);
    ports.write(0xcfc, 4, value);
  };
  const cmos = (index: number) => {
    ports.write(0x70, 1, index);
    return ports.read(0x71, 1);
  };
  return {
    board,
    cpu,
    host,
    clock,
    map,
    ports,
    readConfig,
    writeConfig,
    cmos,
  };
}
