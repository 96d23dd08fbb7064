/** The commands that disks and packet devices answer alike. */

import { flag, u8 } from "../../bus/device.ts";
import { ABORTED, type AtaCommand, type AtaResult, SUCCESS } from "./ata.ts";

export const MODE = {
  pioDefault: 0x00,
  pio: 0x08,
  multiwordDma: 0x20,
  ultraDma: 0x40,
  kind: 0xf8,
  number: 0x07,
} as const;

export const SETTINGS = { dmaMode: u8(MODE.ultraDma | 5), writeCache: flag(true) };

export interface Settings {
  dmaMode: number;
  writeCache: boolean;
}

const SET_FEATURES = 0xef;
const CHECK_POWER_MODE = 0xe5;
const ACTIVE = 0xff;
/** STANDBY and IDLE, immediate and timed, and SLEEP. There is no motor to stop. */
const POWER_COMMANDS = new Set([0xe0, 0xe1, 0xe2, 0xe3, 0xe6]);

const FEATURE = { enableWriteCache: 0x02, transferMode: 0x03, disableWriteCache: 0x82 } as const;
/** Power management, read look-ahead and reverting to defaults, each on and off. */
const FEATURES_WITHOUT_EFFECT = new Set([0x05, 0x85, 0xaa, 0x55, 0xcc, 0x66]);

function setTransferMode(settings: Settings, mode: number): AtaResult {
  const kind = mode & MODE.kind;
  if (kind === MODE.multiwordDma || kind === MODE.ultraDma) settings.dmaMode = mode;
  else if (kind !== MODE.pio && kind !== MODE.pioDefault) return ABORTED;
  return SUCCESS;
}

function setFeature(settings: Settings, feature: number, value: number): AtaResult {
  if (feature === FEATURE.transferMode) return setTransferMode(settings, value);
  if (feature === FEATURE.enableWriteCache || feature === FEATURE.disableWriteCache) {
    settings.writeCache = feature === FEATURE.enableWriteCache;
    return SUCCESS;
  }
  return FEATURES_WITHOUT_EFFECT.has(feature) ? SUCCESS : ABORTED;
}

/** Aborts any other command. */
export function executeCommon(settings: Settings, { code, features, count }: AtaCommand): AtaResult {
  if (code === SET_FEATURES) return setFeature(settings, features & 0xff, count & 0xff);
  if (code === CHECK_POWER_MODE) return { ...SUCCESS, count: ACTIVE };
  return POWER_COMMANDS.has(code) ? SUCCESS : ABORTED;
}
