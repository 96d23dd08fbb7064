import "@fontsource-variable/ibm-plex-sans/wght.css";
import "./styles/theme.css";
import "./styles/base.css";
import "./styles/rows.css";
import { StrictMode } from "react";
import { createRoot } from "react-dom/client";
import { App } from "./app.tsx";
import { AppController } from "./app-controller.ts";
import { whenIsolated } from "./isolation.ts";
import { publishScriptApi } from "./script-api.ts";

whenIsolated(() => {
  const controller = new AppController();
  controller.start();
  publishScriptApi(controller);

  createRoot(document.querySelector("#root")!).render(
    <StrictMode>
      <App controller={controller} />
    </StrictMode>,
  );
});
