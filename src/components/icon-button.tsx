import type { LucideIcon } from "lucide-react";
import type { ReactNode } from "react";
import { Button, Tooltip, TooltipTrigger } from "react-aria-components";
import "./icon-button.css";

const TOOLTIP_DELAY_MILLISECONDS = 400;

interface IconButtonProps {
  icon: LucideIcon;
  label: string;
  onPress?: () => void;
  /** Given only for a button that turns something on and off. */
  isOn?: boolean;
  isDisabled?: boolean;
}

/** A button whose label shows on hover or focus. */
export function IconButton({ icon: Icon, label, isOn, ...rest }: IconButtonProps): ReactNode {
  return (
    <TooltipTrigger delay={TOOLTIP_DELAY_MILLISECONDS} closeDelay={0}>
      <Button
        className="button icon-button"
        data-variant="quiet"
        aria-label={label}
        aria-pressed={isOn}
        {...rest}
      >
        <Icon />
      </Button>
      <Tooltip className="tooltip" offset={6}>
        {label}
      </Tooltip>
    </TooltipTrigger>
  );
}
