import type { LucideIcon } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "react-aria-components";

interface ActionButtonProps {
  icon: LucideIcon;
  label: string;
  onPress: () => void;
  variant?: "primary" | "quiet";
  isDisabled?: boolean;
}

export function ActionButton({ icon: Icon, label, variant, ...rest }: ActionButtonProps): ReactNode {
  return (
    <Button className="button" data-variant={variant} {...rest}>
      <Icon />
      <span>{label}</span>
    </Button>
  );
}
