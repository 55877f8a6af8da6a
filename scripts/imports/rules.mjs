// Who may import what. Anything that is not listed is an error, and so is an allowance that nothing uses.
//
// An entry is a file, or a folder with those of its subfolders that have no entry. It may import itself, and:
//
//   PATH        another entry, or a part of one
//   node        Node's built-in modules
//   npm:NAME    a package
//   type:...    any of these, with `import type` only
//
// A `*` is a resource's name: the same resource in an entry that has one, and any resource in a list of resources.
// The table may have no cycle. Tests may import anything.

const TABLE = {
  'engine/protocol': '',
  'engine/wire': 'engine/protocol engine/resources/definitions.ts',
  'engine/storage': 'node engine/protocol',
  'engine/api': 'node engine/protocol',
  'engine/instrument': 'node npm:oxc-parser npm:oxc-transform npm:@jridgewell/sourcemap-codec engine/protocol',
  'engine/hosts': 'node engine/protocol engine/wire engine/instrument engine/resources/definitions.ts',
  'engine/child': 'node engine/protocol engine/hosts/install.ts engine/hosts/inputs.ts',

  'engine/machine':
    'engine/protocol engine/resources/definitions.ts engine/resources/models.ts engine/resources/table.ts',
  'engine/analysis': 'engine/protocol engine/resources/definitions.ts engine/resources/words.ts engine/resources/gist',
  'engine/schedule': 'engine/protocol type:engine/machine engine/analysis engine/resources/definitions.ts',
  'engine/explore': 'engine/protocol engine/machine engine/analysis engine/schedule engine/resources/definitions.ts',
  'engine/replay': `node npm:fflate npm:zod engine/protocol engine/storage engine/hosts engine/machine engine/analysis
    engine/schedule engine/instrument/compiler.ts engine/resources/definitions.ts`,
  'engine/search': `node engine/protocol engine/hosts engine/machine engine/analysis engine/schedule engine/explore
    engine/replay engine/in-process`,

  'engine/guest/core': 'node engine/protocol',
  'engine/guest/memory': 'node engine/protocol engine/wire engine/guest/core',
  'engine/guest/loader': 'node npm:cjs-module-lexer engine/protocol engine/guest/core engine/guest/memory',
  'engine/guest/messaging': 'node engine/protocol engine/guest/core engine/guest/memory engine/guest/loader',
  'engine/guest/node': `node engine/protocol engine/guest/core engine/guest/memory engine/guest/loader
    engine/guest/messaging`,
  'engine/guest/inspect': 'node engine/protocol engine/wire engine/guest/core engine/guest/memory engine/guest/loader',
  'engine/guest/runners': 'node type:engine/protocol engine/guest/core engine/guest/loader engine/guest/node',
  'engine/guest/host': `node engine/protocol engine/wire engine/api engine/guest/core engine/guest/memory
    engine/guest/loader engine/guest/messaging engine/guest/node engine/guest/inspect engine/guest/runners
    engine/resources/guests.ts`,

  'engine/resources/*/calls.ts': 'type:engine/protocol',
  'engine/resources/*/definition.ts': 'engine/protocol engine/resources/*/calls.ts',
  'engine/resources/table.ts': '',
  'engine/resources/gist': 'engine/protocol',
  'engine/resources/*/model': 'engine/protocol engine/resources/table.ts engine/resources/*/calls.ts',
  'engine/resources/*/words.ts': 'engine/protocol engine/resources/*/calls.ts',
  // These two come before the entries with a `*` that would cover them.
  'engine/resources/service/guest': 'engine/protocol engine/guest/core engine/resources/service/calls.ts',
  'engine/resources/service/real': 'node engine/protocol type:engine/resources/service/calls.ts',
  'engine/resources/process/guest': `node engine/protocol engine/resources/process/calls.ts engine/resources/files/guest
    engine/resources/net/calls.ts engine/resources/net/guest engine/guest/core engine/guest/memory engine/guest/loader
    engine/guest/messaging engine/guest/node`,
  'engine/resources/files/guest': `node engine/protocol engine/resources/files/calls.ts engine/guest/core engine/guest/memory
    engine/guest/loader engine/guest/messaging engine/guest/node engine/guest/inspect
    engine/resources/net/guest/internals.ts`,
  'engine/resources/*/guest': `node engine/protocol engine/resources/*/calls.ts engine/guest/core engine/guest/memory
    engine/guest/loader engine/guest/node engine/resources/gist
    engine/resources/service/guest`,
  'engine/resources/*/real': 'node type:engine/protocol engine/resources/*/calls.ts engine/resources/*/model',
  'engine/resources/definitions.ts': 'engine/protocol engine/resources/*/definition.ts',
  'engine/resources/models.ts': 'engine/protocol engine/resources/*/model',
  'engine/resources/words.ts': 'engine/protocol engine/resources/*/words.ts',
  'engine/resources/real.ts': 'type:engine/protocol engine/resources/*/real',
  'engine/resources/guests.ts':
    'type:engine/guest/core engine/resources/*/guest engine/resources/service/guest engine/resources/process/guest engine/resources/files/guest',

  'engine/in-process': 'node engine/protocol engine/wire engine/hosts engine/explore',
  'engine/in-process/job': 'engine/protocol engine/wire engine/hosts engine/explore engine/in-process',
  'engine/in-process/guest': `node engine/protocol type:engine/wire type:engine/in-process engine/guest/core
    engine/guest/memory engine/guest/loader engine/guest/host`,

  'engine/modes/modelled': 'engine/protocol engine/machine',
  'engine/modes/live': `node engine/protocol engine/wire engine/instrument engine/hosts engine/machine engine/analysis
    engine/replay engine/modes/modelled engine/guest/memory/pressure.ts engine/resources/real.ts`,
  'engine/modes/live/host': `node engine/protocol engine/wire engine/modes/modelled engine/modes/live engine/guest/core
    engine/guest/memory engine/guest/loader engine/guest/host`,

  'engine/team/avoid/monitor': 'engine/protocol',
  'engine/team/avoid': `node npm:zod engine/protocol engine/storage type:engine/hosts engine/machine engine/analysis
    engine/replay engine/modes/modelled engine/team/avoid/monitor`,
  'engine/team/redis': 'node npm:bullmq npm:ioredis package.json engine/protocol type:engine/hosts engine/child',
  'engine/team/replicas': `node type:npm:ioredis engine/protocol engine/hosts engine/child engine/replay
    engine/modes/modelled engine/modes/live engine/team/avoid engine/team/redis`,
  'engine/team/agents': `npm:bullmq engine/protocol engine/hosts engine/child engine/explore engine/in-process
    engine/search engine/team/redis engine/team/replicas`,

  'server/contract': 'npm:zod type:engine/protocol type:engine/analysis type:engine/modes/modelled',
  'server/problem.ts': 'engine/protocol type:server/contract',
  'server/http': 'node npm:birpc npm:zod engine/protocol server/contract server/problem.ts',
  'server/lab': `npm:birpc npm:zod engine/protocol engine/hosts engine/child engine/machine engine/analysis
    engine/schedule type:engine/explore engine/replay engine/search engine/modes/modelled engine/team/avoid
    engine/resources/definitions.ts server/contract server/problem.ts`,
  'server/workspace': `node npm:birpc type:npm:zod engine/protocol engine/storage engine/hosts/install.ts engine/child
    engine/replay/format.ts server/contract server/problem.ts server/lab/calls.ts`,
  'server/api.ts': `engine/protocol engine/hosts/program.ts server/contract server/problem.ts type:server/lab/calls.ts
    server/workspace`,
  'server/server.ts': `node npm:ws engine/protocol engine/hosts/install.ts engine/replay/format.ts server/http
    server/workspace server/api.ts`,
  'server/team': `node npm:zod engine/protocol engine/storage engine/hosts engine/child engine/replay engine/search
    engine/team/avoid engine/team/redis engine/team/agents`,

  cli: `node npm:commander package.json engine/protocol engine/hosts engine/child engine/analysis engine/replay
    engine/search engine/modes/modelled engine/modes/live engine/team/avoid engine/team/redis engine/team/replicas
    engine/team/agents server/server.ts server/team`,
  renderer: `npm:react npm:react-dom npm:zustand npm:birpc npm:cmdk npm:d3 npm:dockview-react npm:lucide-react
    npm:monaco-editor npm:@tanstack/react-virtual type:engine/protocol server/contract`,
  electron: 'node npm:electron npm:zod engine/storage server/contract server/server.ts',
};

export const RULES = {
  table: TABLE,
  /** These run where there is no Node, so nothing that they load, at any depth, may be a built-in module. */
  pure: [
    'engine/protocol',
    'engine/machine',
    'engine/analysis',
    'engine/schedule',
    'engine/explore',
    'engine/resources/*/calls.ts',
    'engine/resources/*/definition.ts',
    'engine/resources/*/model',
    'engine/resources/*/words.ts',
    'engine/resources/gist',
    'engine/in-process/job',
    'engine/modes/modelled',
    'engine/team/avoid/monitor',
    'renderer',
  ],
  /** In these, files may not import each other in a cycle either, even for types. */
  acyclic: ['engine/guest', 'engine/resources'],
  /** Only entries in this folder may be allowed anything inside a resource's own folder. */
  resources: 'engine/resources',
};
