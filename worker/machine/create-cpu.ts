import type { Processor } from "../bus/processor.ts";

export function createCpu(): Processor {
  throw new Error("this build has no CPU");
}
