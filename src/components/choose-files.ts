/** Opens the browser's chooser for files, or for all that is in one folder. */
export function chooseFiles(onFiles: (files: File[]) => void, { folder = false } = {}): void {
  const input = document.createElement("input");
  input.type = "file";
  input.multiple = true;
  input.webkitdirectory = folder;
  input.addEventListener("change", () => onFiles([...(input.files ?? [])]));
  input.click();
}
