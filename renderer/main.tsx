import { createRoot } from 'react-dom/client';
import './theme.css';
import { App } from './app/App.tsx';
import { listenForCommands } from './app/keys.ts';
import { startSession } from './state/lifecycle.ts';

startSession();
listenForCommands();
// Monaco and the canvas measure text once, so the fonts come first.
void Promise.allSettled([...document.fonts].map((font) => font.load())).then(() => {
  createRoot(document.getElementById('root') as HTMLElement).render(<App />);
});
