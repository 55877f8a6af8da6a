import { realProcess } from '../core/task.ts';

/** Where versions of Node behave differently, the model follows the one that it runs on. */
export const NODE_MAJOR = Number.parseInt(realProcess.versions.node, 10);
