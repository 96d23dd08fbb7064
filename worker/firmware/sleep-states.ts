/** The sleep states that a board offers, told once to the firmware and once to the OS. */

import { SLEEP_TYPE } from "../devices/chipset/sleep-control.ts";
import * as aml from "./acpi/aml.ts";
import type { SleepStates } from "./description.ts";

const OFFERED = 0x80;

interface SleepState {
  readonly name: string;
  readonly sleepType: number;
  readonly offered: boolean;
}

function fromS3ToS5({ s3, s4, s4Type }: SleepStates): SleepState[] {
  return [
    { name: "_S3", sleepType: SLEEP_TYPE.s3, offered: s3 },
    { name: "_S4", sleepType: s4Type, offered: s4 },
    { name: "_S5", sleepType: SLEEP_TYPE.s5, offered: true },
  ];
}

/** `etc/system-states`: a byte for each of S0 to S5. There is no S1 or S2. */
export function buildSystemStates(states: SleepStates): Uint8Array {
  const deep = fromS3ToS5(states).map(({ sleepType, offered }) => sleepType | (offered ? OFFERED : 0));
  return Uint8Array.of(OFFERED, 0, 0, ...deep);
}

/** ACPI 6.5, section 7.4.2: SLP_TYP for PM1a and PM1b, and two reserved fields. */
export function sleepObjects(states: SleepStates): aml.Aml {
  return fromS3ToS5(states)
    .filter(({ offered }) => offered)
    .flatMap(({ name, sleepType }) => aml.name(name, aml.packageOf(sleepType, sleepType, 0, 0)));
}
