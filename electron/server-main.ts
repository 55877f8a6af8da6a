// The entry of the utility process that runs the IDE's server.
import type {} from 'electron';
import { startServer } from '../server/server.ts';
import type { ServerNews } from './channels.ts';

// The server runs programs in children of its own executable, which here is Electron's.
process.env.ELECTRON_RUN_AS_NODE = '1';

const tell = (news: ServerNews): void => process.parentPort.postMessage(news);

startServer({}).then(
  (server) => {
    process.parentPort.once('message', () => void server.close().finally(() => process.exit()));
    tell({ url: server.url });
  },
  (error: Error) => tell({ error: error.message }),
);
