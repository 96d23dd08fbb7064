import { useEffect, useState } from "react";

export interface Toggle {
  readonly isOn: boolean;
  readonly onPress: () => void;
}

/** How the user wants the screen shown. */
export interface ScreenOptions {
  readonly actualSize: Toggle;
  readonly fullScreen: Toggle;
  readonly keyboard: Toggle;
}

/** In Chromium's full screen, this gives the page Esc, Alt+Tab, Ctrl+W and the like. */
interface KeyboardLock {
  lock(): Promise<void>;
  unlock(): void;
}

function useToggle(): Toggle & { set: (isOn: boolean) => void } {
  const [isOn, set] = useState(false);
  return { isOn, set, onPress: () => set(!isOn) };
}

async function enterFullScreen(keyboard: KeyboardLock | undefined): Promise<void> {
  // The whole page goes, so that menus and dialogs, which are the body's children, stay in view.
  await document.documentElement.requestFullscreen();
  await keyboard?.lock();
}

function useFullScreen(): Toggle {
  const { isOn, set, onPress } = useToggle();
  useEffect(() => {
    if (!isOn) return undefined;
    const { keyboard } = navigator as { keyboard?: KeyboardLock };
    const followBrowser = (): void => set(document.fullscreenElement !== null);
    document.addEventListener("fullscreenchange", followBrowser);
    // Where the browser refuses, as on an iPhone, the screen still fills the window.
    enterFullScreen(keyboard).catch(() => undefined);
    return () => {
      document.removeEventListener("fullscreenchange", followBrowser);
      keyboard?.unlock();
      if (document.fullscreenElement) void document.exitFullscreen();
    };
  }, [isOn, set]);
  return { isOn, onPress };
}

export function useScreenOptions(): ScreenOptions {
  return { actualSize: useToggle(), fullScreen: useFullScreen(), keyboard: useToggle() };
}
