import { Fragment, type ReactNode } from "react";
import { MIB } from "../../worker/bus/layout.ts";
import { formatSize } from "../components/format.ts";
import { type Launch, nameOf, sizeOf } from "../launch/launch.ts";

/** What the machine is made of, and what each file was taken for. */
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
      <h2>Files</h2>
      <dl className="facts">
        {launch.parts.map((part) => (
          <Fragment key={part.key}>
            <dt>{nameOf(part)}</dt>
            <dd>
              {part.description} · {formatSize(sizeOf(part) ?? 0)}
            </dd>
          </Fragment>
        ))}
      </dl>
      <p>No file is changed. What the guest writes lasts until you close the machine or reload the page.</p>
    </>
  );
}
