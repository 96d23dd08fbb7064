import type { ReactNode } from "react";
import { MIB } from "../../worker/bus/layout.ts";
import { formatSize } from "../components/format.ts";
import type { Launch } from "../launch/launch.ts";

/** What the machine is made of. */
export function MachineFacts({ launch }: { launch: Launch }): ReactNode {
  const { board, cpu, memoryMiB, kernel } = launch.config;
  return (
    <>
      <h2>Machine</h2>
      <dl className="facts">
        <dt>Board</dt>
        <dd>{board.type}</dd>
        <dt>Processor</dt>
        <dd>{cpu.model}</dd>
        <dt>Memory</dt>
        <dd>{formatSize(memoryMiB * MIB)}</dd>
        {kernel && (
          <>
            <dt>Kernel arguments</dt>
            <dd>{kernel.commandLine}</dd>
          </>
        )}
      </dl>
    </>
  );
}
