import type { ReactNode } from "react";
import { type Key, Tab, TabList, TabPanel, Tabs } from "react-aria-components";
import { type TabProps, TABS } from "./tabs.ts";
import "./inspector.css";

/** The panel is made anew when it is reopened, and when the window's shape moves it. */
let chosenTab: Key | undefined;

export default function Inspector({ vm }: TabProps): ReactNode {
  return (
    <Tabs className="console" defaultSelectedKey={chosenTab} onSelectionChange={(key) => (chosenTab = key)}>
      <TabList className="console-tabs" aria-label="Inspector">
        {TABS.map(({ title }) => (
          <Tab key={title} id={title}>
            {title}
          </Tab>
        ))}
      </TabList>
      <div className="console-pages">
        {TABS.map(({ title, Content }) => (
          <TabPanel key={title} id={title} className="console-page console-sheet inspector-sheet">
            <Content vm={vm} />
          </TabPanel>
        ))}
      </div>
    </Tabs>
  );
}
