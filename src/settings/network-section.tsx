import { type ReactNode, useState } from "react";
import type { CardModel } from "../../worker/config/network.ts";
import { isRelayAddress, RELAY_RULE } from "../../worker/config/relay.ts";
import { Field, MenuField } from "../components/fields.tsx";
import { CheckedInput } from "./checked-input.tsx";
import { NetworkBootFields } from "./network-boot-fields.tsx";
import { firstCard, type Reach, reachOf, withCard, withReach } from "./network-settings.ts";
import { Section } from "./section.tsx";
import type { Editor } from "./use-draft.ts";

const CARD_NAMES: Record<CardModel | "none", string> = {
  none: "None",
  "virtio-net-pci": "virtio-net",
  e1000: "Intel e1000",
  rtl8139: "Realtek RTL8139",
  pcnet: "AMD PCnet",
  ne2k_pci: "NE2000",
};

const REACH_NAMES: Record<Reach, string> = {
  page: "Nothing outside the page",
  fetch: "HTTP, through fetch",
  relay: "Any TCP, through a relay",
};

const REACH_HINTS: Record<Reach, string> = {
  page: "The guest gets an address, and can boot from the page's own files.",
  fetch: "Needs no server, but reads only sites that allow it (CORS). You are asked before anything is sent.",
  relay: "A Wisp server that you run or trust. You are asked before anything is sent.",
};

function RelayField({ editor }: { editor: Editor }): ReactNode {
  return (
    <Field label="Relay address">
      {(control) => (
        <CheckedInput
          {...control}
          required
          inputMode="url"
          placeholder="wss://relay.example/"
          value={editor.draft.config.relay ?? ""}
          check={(text) => (isRelayAddress(text.trim()) ? undefined : `The address ${RELAY_RULE}.`)}
          onValid={(text) => editor.configure({ relay: text.trim() })}
        />
      )}
    </Field>
  );
}

export function NetworkSection({ editor }: { editor: Editor }): ReactNode {
  const { config } = editor.draft;
  // Until its address is typed, the choice of a relay shows nowhere in the configuration.
  const [wantsRelay, setWantsRelay] = useState(false);
  const reach = wantsRelay && reachOf(config) === "fetch" ? "relay" : reachOf(config);
  const card = firstCard(config);
  const isPlugged = card?.network !== undefined;
  const chooseReach = (chosen: Reach): void => {
    setWantsRelay(chosen === "relay");
    editor.configure(withReach(config, chosen));
  };
  return (
    <Section
      heading="Network"
      facts={[
        card && CARD_NAMES[card.model],
        isPlugged && REACH_NAMES[reach],
        config.networks?.[0]?.bootFile,
      ]}
    >
      <div className="settings-columns">
        <MenuField
          label="Network card"
          names={CARD_NAMES}
          value={card?.model ?? "none"}
          onChange={(model) => editor.configure(withCard(config, model === "none" ? undefined : model))}
        />
        {isPlugged && (
          <MenuField label="The guest reaches" names={REACH_NAMES} value={reach} onChange={chooseReach} />
        )}
      </div>
      {isPlugged && reach === "relay" && <RelayField editor={editor} />}
      {isPlugged && <p className="hint">{REACH_HINTS[reach]}</p>}
      <NetworkBootFields editor={editor} />
    </Section>
  );
}
