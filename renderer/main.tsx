import { createRoot } from 'react-dom/client';
import './theme.css';
import { App } from './app/App.tsx';
import { listenForCommands } from './app/keys.ts';
import { startSession } from './state/lifecycle.ts';

startSession();
listenForCommands();
createRoot(document.getElementById('root') as HTMLElement).render(<App />);
