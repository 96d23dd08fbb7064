import { ChevronRight } from "lucide-react";
import { Fragment, type ReactNode, useState } from "react";
import type { Section } from "../../worker/inspect/fields.ts";
import "./entry.css";

interface EntryProps {
  name: string;
  note: string;
  figure: string;
  /** Mounted only while the entry is open. */
  children: ReactNode;
}

/** An item of an `.entries` list, which opens in place. */
export function Entry({ name, note, figure, children }: EntryProps): ReactNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <li>
      <details onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>
          <ChevronRight />
          <span className="entry-title">
            <strong>{name}</strong> <span>{note}</span>
          </span>{" "}
          <span className="entry-figure">{figure}</span>
        </summary>
        {isOpen && <div className="entry-body">{children}</div>}
      </details>
    </li>
  );
}

export function Sections({ sections }: { sections: readonly Section[] }): ReactNode {
  return sections.map(({ title, fields }, index) => (
    <div key={index}>
      {title && <h3>{title}</h3>}
      {fields.length > 0 && (
        <dl className="entry-fields">
          {fields.map(([name, value]) => (
            <Fragment key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </Fragment>
          ))}
        </dl>
      )}
    </div>
  ));
}
