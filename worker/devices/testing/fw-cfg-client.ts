import { createTestBus } from "../../bus/testing/test-bus.ts";
import { FW_CFG_PORTS, FwCfg } from "../fw-cfg.ts";

/** A fw_cfg on a bus, and firmware's ways of reading it by port. */
export function createFwCfg() {
  const bus = createTestBus();
  const fwCfg = new FwCfg(bus.dma);
  bus.ports.add("fw_cfg", FW_CFG_PORTS.size, fwCfg).moveTo(FW_CFG_PORTS.start);

  const next = (length: number) => Buffer.from(Array.from({ length }, () => bus.ports.read(0x511, 1)));

  function item(key: number, length: number) {
    bus.ports.write(0x510, 2, key);
    return next(length);
  }

  function directory() {
    return Array.from({ length: item(0x19, 4).readUInt32BE() }, () => {
      const entry = next(64);
      const [name] = entry.toString("utf8", 8).split("\0");
      return { name, size: entry.readUInt32BE(0), key: entry.readUInt16BE(4) };
    });
  }

  function file(name: string) {
    const entry = directory().find((candidate) => candidate.name === name);
    if (!entry) throw new Error(`fw_cfg has no ${name}`);
    return item(entry.key, entry.size);
  }

  return { ...bus, fwCfg, next, item, directory, file };
}
