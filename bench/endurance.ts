/** The `endurance` group: whether a process grows as its guest reboots, or a page as machines come and go. */

import type { Engine, Guest } from "./engines/engine.ts";
import { residentMiB } from "./host.ts";
import { firmwareFlags } from "./machine.ts";
import type { Results } from "./results.ts";
import { expectOutput } from "./shell.ts";

const REPEATS = 50;
/** The early ones show what caches take as they fill, which is no leak. */
const MEASURED_REPEATS = new Set([10, 30, REPEATS]);
/** The size after a collection tells a leak from garbage. Between these, garbage piles up as it does for a user. */
const COLLECTED_REPEATS = new Set([10, REPEATS]);
const SHELL_COUNTDOWN = "any other key to continue";

async function reboot(guest: Guest): Promise<void> {
  await guest.send(" ");
  await expectOutput(guest, "Shell> ");
  await guest.send("reset\r");
}

export async function measureEndurance(engine: Engine, results: Results): Promise<void> {
  const { guest } = await engine.launch(firmwareFlags());

  async function recordSize(name: string): Promise<void> {
    const size = residentMiB(await guest.processIds(), "now");
    console.error(`${engine.name}: ${name} ${size.toFixed(0)}`);
    results.addFigure(name, engine.name, size);
  }

  async function repeat(what: string, bootAgain: () => Promise<void>): Promise<void> {
    for (let count = 1; count <= REPEATS; count++) {
      await bootAgain();
      await expectOutput(guest, SHELL_COUNTDOWN);
      if (MEASURED_REPEATS.has(count)) {
        await recordSize(`MiB after ${count} ${what}`);
      }
      if (COLLECTED_REPEATS.has(count) && guest.collectGarbage) {
        await guest.collectGarbage();
        await recordSize(`MiB after ${count} ${what}, less garbage`);
      }
    }
  }

  try {
    await expectOutput(guest, SHELL_COUNTDOWN);
    await repeat("reboots", () => reboot(guest));
    if (guest.replace) await repeat("machines in one page", guest.replace.bind(guest));
  } finally {
    await guest.close();
  }
}
