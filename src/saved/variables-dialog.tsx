import { type ReactNode, useState } from "react";
import type { FlashChange } from "../../worker/firmware/variables/change.ts";
import { Question } from "../components/question.tsx";
import { StoreView } from "../inspector/variables/store-view.tsx";
import type { SavedVariables } from "./saved-actions.ts";

interface DialogProps {
  name: string;
  variables: SavedVariables;
  onClose: () => void;
}

export default function VariablesDialog({ name, variables, onClose }: DialogProps): ReactNode {
  const [image, setImage] = useState(variables.image);
  async function apply(change: FlashChange): Promise<void> {
    await variables.change(change);
    setImage({ name: image.name, bytes: change.after });
  }
  return (
    <Question title={`UEFI variables of ${name}`} cancelLabel="Close" onCancel={onClose} answers={null}>
      <StoreView image={image} onChange={apply} />
    </Question>
  );
}
