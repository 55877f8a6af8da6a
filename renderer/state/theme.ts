import { create } from 'zustand';
import { useSession } from './session.ts';

const prefersLight = matchMedia('(prefers-color-scheme: light)');

export const useTheme = create<{ theme: 'dark' | 'light' }>(() => ({ theme: 'dark' }));

function apply(): void {
  const chosen = useSession.getState().preferences.theme;
  const theme = chosen !== 'system' ? chosen : prefersLight.matches ? 'light' : 'dark';
  if (document.documentElement.dataset.theme === theme) return;
  document.documentElement.dataset.theme = theme;
  useTheme.setState({ theme });
}

apply();
prefersLight.addEventListener('change', apply);
useSession.subscribe(apply);

/** The value of one of theme.css's variables, for what CSS cannot style: the canvas and Monaco. */
export function themeValue(name: string): string {
  const value = getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  // The CSS minifier shortens colours, and Monaco takes only the long form.
  return /^#[\da-f]{3,4}$/.test(value) ? value.replace(/[\da-f]/g, '$&$&') : value;
}
