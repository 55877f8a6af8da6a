// The build saves each script's bytecode under these names, and a host looks for it by them.

/** What stack traces call a built script. V8 takes it from the bytecode, so it cannot be the script's path. */
export const labelOf = (name: string): string => `heddle:${name}`;

export const BYTECODE_EXTENSION = '.cache';

/** V8 checks that bytecode is for its own version and flags, but not that it is for this kind of machine. */
export const bytecodeFileOf = (script: string): string =>
  `${script}.${process.version}-${process.platform}-${process.arch}${BYTECODE_EXTENSION}`;
