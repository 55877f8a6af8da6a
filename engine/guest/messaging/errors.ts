/** An error as Node makes them: a `code`, which also shows in the first line of the stack. */
export function nodeError(Class: ErrorConstructor, code: string, message: string): Error {
  const error = new Class(message);
  error.stack = error.stack?.replace(Class.name, `${Class.name} [${code}]`);
  return Object.assign(error, { code });
}
