/** The sleep states that the chipset offers, and the generation id. */

import * as z from "zod";
import { UserError } from "../../bus/user-error.ts";
import { MAXIMUM_SLEEP_TYPE, MINIMUM_S4_TYPE } from "../vm-config.ts";
import type { Draft } from "./draft.ts";
import { type OptionList, parseInteger } from "./option-list.ts";

/** QEMU declares the two switches as bytes. */
const MAXIMUM_SWITCH = 0xff;

type Setter = (draft: Draft, value: string) => void;

function disabling(state: "s3" | "s4"): Setter {
  return (draft, value) => {
    const offered = parseInteger(`disable_${state}`, value, 0, MAXIMUM_SWITCH) === 0;
    draft.config.board = { ...draft.config.board, [state]: offered };
  };
}

function setS4Type(draft: Draft, value: string): void {
  const s4Type = parseInteger("s4_val", value, MINIMUM_S4_TYPE, MAXIMUM_SLEEP_TYPE);
  draft.config.board = { ...draft.config.board, s4Type };
}

/** The `-global` properties of the device that manages a board's power. */
export function sleepGlobals(driver: string): [string, Setter][] {
  return [
    [`${driver}.disable_s3`, disabling("s3")],
    [`${driver}.disable_s4`, disabling("s4")],
    [`${driver}.s4_val`, setS4Type],
  ];
}

export function addGenerationId(draft: Draft, options: OptionList): void {
  if (draft.config.generationId !== undefined) {
    throw new UserError("at most one vmgenid device is permitted");
  }
  const guid = options.string("guid") ?? "auto";
  if (guid !== "auto" && !z.guid().safeParse(guid).success) {
    throw new UserError(`guid must be auto or like 324e6eaf-d1d1-4bf6-bf41-b9bb6c91fb87, not '${guid}'`);
  }
  draft.config.generationId = guid;
}
