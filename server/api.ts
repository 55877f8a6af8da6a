import { describeProgram } from '../engine/hosts/program.ts';
import { HeddleError } from '../engine/protocol/error.ts';
import { type ActionArgument, type Api, type Greeting, type RunId, VIEWS, type ViewName } from './contract/index.ts';
import type { BuildId, NamedRun } from './lab/calls.ts';
import { problemOf } from './problem.ts';
import type { Folder } from './workspace/folder.ts';
import { openPackage, openPath, openSample } from './workspace/opening.ts';
import { listSamples } from './workspace/samples.ts';
import type { Session } from './workspace/session.ts';
import type { StateStore } from './workspace/state.ts';

function folderOf(session: Session): Folder {
  if (session.folder === undefined) throw new HeddleError('usage', 'No folder is open.');
  return session.folder;
}

function buildFor(session: Session, { file, args }: { file: string; args: string[] }): Promise<BuildId> | BuildId {
  if (session.packageBuild !== undefined) return session.packageBuild;
  const folder = folderOf(session);
  return session.buildOf(describeProgram({ file: folder.resolve(file), args, cwd: folder.root }));
}

function greeting(session: Session, store: StateStore): Greeting {
  const { folder, state } = session;
  const { recents, preferences } = store;
  const drafts = Object.fromEntries(Object.entries(store.drafts).filter(([path]) => folder?.contains(path)));
  const warning = store.warning ?? null;
  return {
    session: state,
    samples: listSamples(),
    recents,
    preferences,
    folder: store.folder(folder?.root ?? ''),
    drafts,
    warning,
  };
}

async function explore(session: Session, { file, args, ...request }: ActionArgument<'explore'>): Promise<RunId | null> {
  const { strategy, seconds: budget, from } = request;
  const counts = { seconds: 0, simulations: 0, steps: 0, races: 0, rounds: [], outcomes: [], coverage: [] };
  session.report({ strategy, budget, from: from?.step ?? null, ...counts, result: null });
  try {
    const build = from ? session.tree.get(from.run).build : await buildFor(session, { file, args });
    return session.adopt(build, await session.labs.ask('explore', build, request, session.newId()), from?.run ?? null);
  } catch (error) {
    const { code, message } = problemOf(error);
    const result =
      code === 'stopped' ? ({ verdict: 'stopped', text: '' } as const) : ({ verdict: 'error', text: message } as const);
    if (session.exploration) session.report({ ...session.exploration, result });
    throw error;
  }
}

/** The contract, carried out. Arguments have been checked by the gateway. */
export function makeApi(session: Session, store: StateStore, home: string): Api {
  const named = (runs: RunId[]): NamedRun[] => runs.map((id) => ({ id, name: session.tree.get(id).name }));
  const edit = async <Result>(change: () => Result): Promise<Result> => {
    const result = change();
    session.publish();
    return result;
  };
  const view = (name: ViewName) => (argument: unknown) =>
    session.patiently(() => session.labs.view(name, argument as { run: RunId }));
  const views = Object.fromEntries(Object.keys(VIEWS).map((name) => [name, view(name as ViewName)]));

  return {
    ...(views as Pick<Api, ViewName>),
    hello: async () => greeting(session, store),
    open: ({ path }) => openPath(session, store, path),
    openSample: async ({ id }) => openSample(session, home, id),
    openPackage: ({ name, bytes }) => openPackage(session, name, bytes),
    close: async () => session.enter(null, undefined),
    trust: ({ generation }) => session.trust(generation),
    allowServices: ({ generation, reset, password }) =>
      session.allowServices(generation, { reset: reset || undefined, password: password || undefined }),
    setPreferences: async (change) => store.setPreferences(change),
    setFolder: async ({ root, change }) => root === session.folder?.root && store.setFolder(root, change),
    setDraft: async ({ path, draft }) => {
      folderOf(session).resolve(path);
      store.setDraft(path, draft);
    },

    list: async ({ path }) => folderOf(session).list(path),
    files: async () => folderOf(session).walk(),
    read: async ({ path }) => folderOf(session).read(path),
    versions: async ({ paths }) => paths.map((path) => folderOf(session).version(path)),
    save: async ({ path, text, base }) => {
      const result = folderOf(session).save(path, text, base);
      // Run checks for itself, so if this is stopped only a mark is late.
      void Promise.allSettled([session.checkBuilds()]).then(() => session.publish());
      return result;
    },

    run: ({ file, args, ...settings }) =>
      session.work('Running', async () => {
        const build = await buildFor(session, { file, args });
        const avoid = settings.avoid && folderOf(session).resolve(settings.avoid);
        const made = await session.labs.ask('run', build, { ...settings, avoid }, session.newId());
        return session.adopt(build, made, null) as RunId;
      }),
    compareModes: ({ file, args, ...settings }) =>
      session.work('Comparing modes', async () =>
        session.labs.ask('compareModes', await buildFor(session, { file, args }), settings),
      ),
    explore: (argument) => session.work('Exploring', () => explore(session, argument)),
    explain: ({ run }) =>
      session.work('Minimising', async () => {
        const { build } = session.tree.get(run);
        return session.adopt(build, await session.labs.ask('explain', run, session.newId()), run) as RunId;
      }),
    branch: ({ run, change, from }) =>
      session.work('Branching', async () => {
        const { build } = session.tree.get(run);
        const result = await session.labs.ask('branch', run, change, session.newId());
        if (result.outcome === 'prevented') return result;
        return {
          outcome: 'made',
          run: session.adopt(build, result.made, run, from) as RunId,
          cursor: result.made.runs[0].focus,
        };
      }),
    stop: () => edit(() => session.stop()),
    rename: ({ run, name }) => edit(() => session.tree.rename(run, name)),
    remove: ({ run }) => edit(() => session.tree.remove(run)),
    undo: () => edit(() => session.tree.undo()),

    packageContents: async ({ runs }) => session.patiently(() => session.labs.ask('packageContents', named(runs))),
    packageBytes: async ({ runs, note }) =>
      session.patiently(() => session.labs.ask('packageBytes', named(runs), note)),
    addToLibrary: async ({ run, path }) => {
      const pass = session.tree.nearestPass(run);
      const runs = named(pass === null ? [run] : [run, pass]);
      return session.patiently(() => session.labs.ask('addToLibrary', runs, folderOf(session).resolve(path)));
    },
    savePackage: async ({ runs, note, path }) => {
      const folder = folderOf(session);
      const bytes = await session.patiently(() => session.labs.ask('packageBytes', named(runs), note));
      if (!folder.save(path, bytes, null).saved)
        throw new HeddleError('io', `${path} exists already. Choose another name.`);
      return folder.resolve(path);
    },
  };
}
