// Brings what an earlier format version stored up to the present one, in place and before it is checked. So nothing
// here may rely on a value being well formed.

type Fields = Record<string, unknown>;

const fieldsOf = (value: unknown): Fields => (typeof value === 'object' && value !== null ? (value as Fields) : {});
const itemsOf = (value: unknown): Fields[] => (Array.isArray(value) ? value.map(fieldsOf) : []);

/** Version 1 had one resource, which its requests did not name. */
export function upgradeRequest(stored: unknown, version: number): void {
  if (version > 1) return;
  const request = fieldsOf(stored);
  if (request.kind === 'file') Object.assign(request, { kind: 'call', resource: 'file' });
  if (request.kind === 'submit') request.resource = request.call === null ? null : 'file';
}

export function upgradeManifest(stored: unknown, version: number): void {
  if (version > 1) return;
  const { program, runs } = fieldsOf(stored);
  fieldsOf(program).modelVersion = 1;
  for (const { ending } of itemsOf(runs)) {
    for (const { request } of itemsOf(fieldsOf(ending).blocked)) upgradeRequest(request, version);
  }
}
