import { Check, Copy } from "lucide-react";
import { type ReactNode, useState } from "react";
import { ActionButton } from "./action-button.tsx";

interface CopyButtonProps {
  label: string;
  text: string;
  variant?: "primary";
}

/** Says nothing where the clipboard is refused, so the text must also be on show, to be copied from there. */
export function CopyButton({ label, text, variant }: CopyButtonProps): ReactNode {
  const [copied, setCopied] = useState<string>();
  const isCopied = copied === text;
  const copy = (): void =>
    void navigator.clipboard.writeText(text).then(
      () => setCopied(text),
      () => undefined,
    );
  return (
    <ActionButton
      icon={isCopied ? Check : Copy}
      label={isCopied ? "Copied" : label}
      variant={variant}
      onPress={copy}
    />
  );
}
