import { describe, expect, test } from "vitest";
import { COMPARABLE_FORMS } from "./testing/differential/catalogue.ts";
import { hostObstacle } from "./testing/differential/host.ts";
import { FETCH_LIMITS, fetchTrials, instructionTrials } from "./testing/differential/instruction-trials.ts";
import { instructionLeeway } from "./testing/differential/leeway.ts";
import { isSelected } from "./testing/differential/settings.ts";
import { Tiers } from "./testing/differential/tiers.ts";

const ONLY_FAULTS_AT_CPL_3 = /^(in|out|ins.|outs.|cli|sti|int|ud\d)$/;
/** Compiled code reads a descriptor only at CPL 0, and hands these to the interpreter otherwise. */
const INTERPRETED_AT_CPL_3 = /^l[de]s$/;

const obstacle = hostObstacle();
const tiers = new Tiers();

const forms = COMPARABLE_FORMS.filter(({ group, mnemonic }) => isSelected(group, mnemonic));

describe.skipIf(forms.length === 0)("instructions match the host", () => {
  test.for([...new Set(forms.map((form) => form.mnemonic))])("%s", (mnemonic, { skip }) => {
    skip(obstacle !== undefined, obstacle);
    const trials = forms.filter((form) => form.mnemonic === mnemonic).flatMap(instructionTrials);
    const { cases, whollyCompiled } = tiers.compare(trials, instructionLeeway);
    expect(cases).toBeGreaterThan(0);
    if (!ONLY_FAULTS_AT_CPL_3.test(mnemonic) && !INTERPRETED_AT_CPL_3.test(mnemonic)) {
      expect(whollyCompiled, "cases that ran to their end in compiled code").toBeGreaterThan(0);
    }
  });

  test.for(Object.entries(FETCH_LIMITS))("when they %s", ([, place], { skip }) => {
    skip(obstacle !== undefined, obstacle);
    const trials = forms.flatMap((form) => fetchTrials(form, place));
    expect(tiers.compare(trials, instructionLeeway).cases).toBe(trials.length);
  });
});
