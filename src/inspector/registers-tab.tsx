import type { ReactNode } from "react";
import { Answered } from "./answered.tsx";
import type { TabProps } from "./tabs.ts";
import { useQuery } from "./use-query.ts";

/** In the monitor's listing, a value may have several parts, as that of a segment has. */
const REGISTER = /(\w+) *= *(.*?)(?= +\w+ *=|$)/gm;

export function Registers({ listing }: { listing: string }): ReactNode {
  return (
    <dl className="registers">
      {Array.from(listing.matchAll(REGISTER), ([, name, value]) => (
        <div key={name} data-long={value.includes(" ")}>
          <dt>{name}</dt>
          <dd>{value.toUpperCase()}</dd>
        </div>
      ))}
    </dl>
  );
}

export function RegistersTab({ vm }: TabProps): ReactNode {
  return (
    <Answered vm={vm} reading={useQuery(vm, "cpus")}>
      {(cpus) =>
        cpus.map(({ index, idle, registers }) => (
          <section key={index}>
            <h2>
              CPU {index} <small>{idle ? "idle" : "busy"}</small>
            </h2>
            <Registers listing={registers} />
            <p className="hint">A segment register shows its selector, base, limit and attributes.</p>
          </section>
        ))
      }
    </Answered>
  );
}
