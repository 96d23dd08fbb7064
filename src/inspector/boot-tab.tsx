import type { ReactNode } from "react";
import { type Boot, type Phase, PHASES } from "../../worker/inspect/boot-timeline.ts";
import { Answered } from "./answered.tsx";
import { formatDuration } from "./figures.ts";
import { ImageList } from "./image-list.tsx";
import type { TabProps } from "./tabs.ts";
import { useQuery } from "./use-query.ts";
import "./boot-tab.css";

const MEANINGS: Record<Phase, string> = {
  SEC: "Security",
  PEI: "Pre-EFI initialisation",
  DXE: "Driver execution",
  BDS: "Boot device selection",
  OS: "Operating system",
};

/** The last phase has no end, so the scale stops a little after the last event. */
const SCALE_PER_LAST_EVENT = 1.15;

function PhaseRow({ phase, boot: { phases, images } }: { phase: Phase; boot: Boot }): ReactNode {
  const index = phases.findIndex((start) => start.phase === phase);
  const start = phases[index]?.time;
  const end = index < 0 ? undefined : phases.at(index + 1)?.time;
  const lastEvent = Math.max(1, phases.at(-1)?.time ?? 0, images.at(-1)?.time ?? 0);
  const share = (time: number): string => `${(100 * time) / (SCALE_PER_LAST_EVENT * lastEvent)}%`;
  const isCurrent = index >= 0 && end === undefined;
  return (
    <tr aria-current={isCurrent ? "step" : undefined}>
      <th scope="row">
        {phase} <small className="optional">{MEANINGS[phase]}</small>
      </th>
      <td className="phase-track">
        {index >= 0 && (
          <span
            style={{ marginLeft: share(start), width: end === undefined ? "auto" : share(end - start) }}
          />
        )}
      </td>
      <td className="amount">{index < 0 ? "–" : formatDuration(start)}</td>
      <td className="amount">{end === undefined ? isCurrent && "ongoing" : formatDuration(end - start)}</td>
    </tr>
  );
}

function Timeline({ boot }: { boot: Boot }): ReactNode {
  return (
    <section>
      <h2>Boot timeline</h2>
      <table className="figures phases" aria-label="Phases">
        <thead>
          <tr>
            <th colSpan={2}>Phase</th>
            <th className="amount">Began</th>
            <th className="amount">Took</th>
          </tr>
        </thead>
        <tbody>
          {PHASES.map((phase) => (
            <PhaseRow key={phase} phase={phase} boot={boot} />
          ))}
        </tbody>
      </table>
    </section>
  );
}

function NoTimeline(): ReactNode {
  return (
    <section>
      <h2>No boot to show</h2>
      <p>
        The timeline is read from what a DEBUG build of OVMF writes to port 0x402, as the one in the UEFI
        shell demo does. Release builds and other firmware keep their phases to themselves, and a machine that
        goes on from a snapshot has a timeline after its next reset.
      </p>
      <p>The other tabs work with any firmware.</p>
    </section>
  );
}

export function BootTab({ vm }: TabProps): ReactNode {
  return (
    <Answered vm={vm} reading={useQuery(vm, "boot")}>
      {(boot) =>
        boot.phases.length === 0 ? (
          <NoTimeline />
        ) : (
          <>
            <Timeline boot={boot} />
            <ImageList images={boot.images} />
          </>
        )
      }
    </Answered>
  );
}
