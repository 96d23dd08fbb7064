import { Microscope } from "lucide-react";
import { type ComponentType, lazy, type ReactNode, Suspense } from "react";
import { ToggleButton } from "react-aria-components";
import { Notice } from "../components/notice.tsx";
import type { TabProps } from "../inspector/tabs.ts";

function Unavailable(): ReactNode {
  return <Notice>The inspector could not be downloaded. Check the connection, then reload.</Notice>;
}

const Inspector = lazy<ComponentType<TabProps>>(() =>
  import("../inspector/inspector.tsx").catch(() => ({ default: Unavailable })),
);

/** The inspector's code is fetched when this is first shown. */
export function InspectorPane(props: TabProps): ReactNode {
  return (
    <section className="inspector" aria-label="Inspector">
      <Suspense fallback={<div className="console" />}>
        <Inspector {...props} />
      </Suspense>
    </section>
  );
}

interface InspectButtonProps {
  isSelected: boolean;
  onChange: (isSelected: boolean) => void;
}

export function InspectButton(props: InspectButtonProps): ReactNode {
  return (
    <ToggleButton className="button inspect-button" data-variant="quiet" {...props}>
      <Microscope />
      <span>Inspect</span>
    </ToggleButton>
  );
}
