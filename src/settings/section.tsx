import { ChevronRight } from "lucide-react";
import type { ComponentProps, ReactNode } from "react";

interface SectionProps extends ComponentProps<"details"> {
  heading: string;
  /** What is set inside, so that a closed section hides nothing. */
  facts: readonly (string | false | undefined)[];
}

/** Settings that most machines leave alone. It opens to show a field that keeps the form from being sent. */
export function Section({ heading, facts, children, ...attributes }: SectionProps): ReactNode {
  return (
    <details
      {...attributes}
      className="settings-section"
      onInvalidCapture={(event) => (event.currentTarget.open = true)}
    >
      <summary>
        <ChevronRight size={16} aria-hidden />
        {heading}
        <span className="hint">{facts.filter(Boolean).join(" · ")}</span>
      </summary>
      <div>{children}</div>
    </details>
  );
}
