import { onReset } from '../../core/link.ts';

/** This run's `process`, once anything has asked for it. Until then it has no listeners, exit code or patches. */
export const made: { process: NodeJS.Process | undefined } = { process: undefined };

onReset(() => {
  made.process = undefined;
});
