import { type ReactNode, useState } from "react";
import { areEqual } from "../../../worker/bus/bytes.ts";
import type { NamedBytes } from "../../../worker/firmware/description.ts";
import type { FlashChange } from "../../../worker/firmware/variables/change.ts";
import { useStatus } from "../../components/use-status.ts";
import type { TabProps } from "../tabs.ts";
import { useQuery } from "../use-query.ts";
import { StoreView } from "./store-view.tsx";

export function VariablesTab({ vm }: TabProps): ReactNode {
  const status = useStatus(vm);
  const { value: latest, problem } = useQuery(vm, "variables");
  const [seen, setSeen] = useState<NamedBytes>();
  const [image, setImage] = useState<NamedBytes>();
  if (latest !== seen) {
    setSeen(latest);
    // Most readings are like the last, and are not worth decoding again.
    if (latest && !(image && areEqual(image.bytes, latest.bytes))) setImage(latest);
  }

  async function apply(change: FlashChange): Promise<void> {
    await vm.changeVariables(change);
    setImage(await vm.inspect("variables"));
  }

  if (problem) return <p>{problem}</p>;
  return image && <StoreView image={image} onChange={status === "off" ? apply : undefined} />;
}
