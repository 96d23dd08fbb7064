import "@fontsource-variable/ibm-plex-sans/wght.css";
import "./styles/theme.css";
import "./styles/base.css";
import "./styles/rows.css";
import { AppController } from "./app-controller.ts";
import { until } from "./client/signal.ts";
import { whenIsolated } from "./isolation.ts";
import { publishScriptApi } from "./script-api.ts";

function loadDrawingCode(): Promise<typeof import("./render.tsx")> {
  const loading = import("./render.tsx");
  // A page's first question about locales is slow. React Aria would ask it in the task that runs all this code.
  Intl.DateTimeFormat.supportedLocalesOf("en");
  return loading;
}

whenIsolated(() => {
  const controller = new AppController();
  controller.start();
  publishScriptApi(controller);

  // Most of the page's code only draws. It is loaded once there is something to draw, which gives a link's
  // machine a head start.
  const root = document.querySelector("#root")!;
  until(controller.view, ({ type }) => type !== "blank")
    .then(loadDrawingCode)
    .then(
      ({ render }) => render(controller, root),
      () => root.replaceChildren("The page could not be downloaded. Check the connection, then reload."),
    );
});
