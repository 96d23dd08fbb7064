import type { ReactNode } from "react";
import { Answered } from "./answered.tsx";
import type { TabProps } from "./tabs.ts";
import { useQuery } from "./use-query.ts";

const REGISTER_NAME = /\b(\w+) *=/g;

/** In the monitor's listing, a value may have several parts, as that of a segment has. */
function registersIn(line: string): { name: string; value: string }[] {
  const names = [...line.matchAll(REGISTER_NAME)];
  return names.map(({ 0: label, 1: name, index }, position) => ({
    name,
    value: line.slice(index + label.length, names.at(position + 1)?.index).trim(),
  }));
}

export function Registers({ listing }: { listing: string }): ReactNode {
  const registers = listing.split("\n").flatMap(registersIn);
  return (
    <dl className="registers">
      {registers.map(({ name, value }) => (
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
