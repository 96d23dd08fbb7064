import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";
import { ISOLATION_HEADERS } from "./cli/package/isolation-headers.ts";
import { securityPolicy } from "./scripts/security-policy.ts";
import { icedInPage } from "./scripts/iced-in-page.ts";
import { prebuiltCode } from "./scripts/prebuilt-code.ts";
import { staticSite } from "./scripts/static-site.ts";

export default defineConfig({
  base: "./",
  // Without this, a missing guest file would be answered with index.html instead of 404.
  appType: "mpa",
  plugins: [react(), icedInPage(), securityPolicy(), staticSite()],
  build: {
    outDir: "dist/site",
    target: "es2023",
    license: { fileName: "licences.txt" },
    // In kB. Splitting further would gain little: every visit goes on to download megabytes of firmware.
    chunkSizeWarningLimit: 1024,
    // Each request costs a link several milliseconds, so what always loads together is one file.
    cssCodeSplit: false,
    rolldownOptions: {
      output: {
        codeSplitting: {
          groups: [
            { name: "start", tags: ["$initial"], priority: 1 },
            { name: "render", test: /src\/render\.tsx$/ },
          ],
        },
      },
    },
  },
  worker: { format: "es", plugins: () => [prebuiltCode()] },
  // The worker's imports are otherwise found only when a machine starts, which reloads the page.
  optimizeDeps: { entries: ["index.html", "worker/main.ts", "worker/browser/storage/main.ts"] },
  server: { headers: ISOLATION_HEADERS },
  preview: { headers: ISOLATION_HEADERS },
});
