import type { Secret } from '../protocol/report.ts';
import { baseName } from '../protocol/wording.ts';
import type { ReplayPackage } from './package.ts';

const SECRET_NAME =
  /secret|passw(or)?d|passphrase|credential|(token|(api|access|private)key)s?($|[^a-z])|(^|[^a-z])(keys?|pass|pw|auth|authorization|pat|dsn|cookie|jwt|salt)($|[^a-z])|.[^a-z]pwd$/i;

const SECRET_FILE =
  /^(\.env(\..+)?|.+\.env|\.envrc|\.(npmrc|yarnrc(\.yml)?|netrc|pgpass|pypirc|htpasswd|git-credentials)|id_(rsa|dsa|ecdsa|ed25519)|.+\.(pem|key|p12|pfx|jks|keystore)|(.*[._-])?(credentials?|secrets?|tokens?|passwords?)(\.(json|ya?ml|toml|ini|txt))?)$/i;

/** A private key with its body, a URL with a password, and the tokens whose issuers mark them. */
const SECRET_TEXT = [
  /-----BEGIN [A-Z ]{0,20}PRIVATE KEY[A-Z ]{0,10}-----(\s|\\[rn]){1,40}[\w+/:-]{8}/,
  /:\/\/[^\s:/@'"`]{0,100}:(?!x+@)[^\s/@'"`${}]{1,200}@[\w[]/,
  /\b(gh[pousr]_\w{20}|github_pat_\w{20}|glpat-[\w-]{20}|npm_[A-Za-z0-9]{30}|xox[abprs]-[\w-]{10}|sk-[\w-]{20})/,
  /\bBearer [\w.~+/-]{20}|hooks\.slack\.com\/services\/\w{8}|[?&]sig=[\w%]{20}/,
  /\b([sr]k_(live|test)_\w{10}|A[KS]IA[A-Z0-9]{16}|AIza[\w-]{30}|eyJ[\w-]{8,500}\.eyJ[\w-]{8})/,
];

/** Such as `"password": "hunter2"`. In code the value must be a literal, or every `token = next()` would count. */
const SETTING = String.raw`(secret|password|passwd|(?<=;[ ]?)pwd|token|(api|access|account|private|secret)[_-]?key)["']?[ \t]{0,9}[:=][ \t]{0,9}`;
const SETTING_IN_DATA = new RegExp(String.raw`${SETTING}["']?[^\s"'{[,]{6}`, 'i');
const SETTING_IN_CODE = new RegExp(String.raw`${SETTING}["'](?=[^\s"']{0,60}\d)[^\s"']{8}`, 'i');

const hasSecretText = (text: string): boolean => SECRET_TEXT.some((pattern) => pattern.test(text));
const isSecretData = (text: string): boolean => hasSecretText(text) || SETTING_IN_DATA.test(text);

export function isSecretVariable(name: string, value: string): boolean {
  // A password that was sent to a service has been replaced by x's.
  return (
    !/^x{3,}$|^$/.test(value) && (SECRET_NAME.test(name.replace(/([a-z])([A-Z])/g, '$1_$2')) || isSecretData(value))
  );
}

function isSecretFile(path: string, bytes: string): boolean {
  // Published packages are full of examples, and hold nothing of the user's.
  if (bytes === '' || /[\\/]node_modules[\\/]/.test(path)) return false;
  const name = baseName(path);
  if (/\.[cm]?[jt]sx?$/.test(name)) return hasSecretText(bytes) || SETTING_IN_CODE.test(bytes);
  // So are executables, such as Node's own, which libraries read to learn the platform.
  if (bytes.startsWith('\x7fELF')) return false;
  return SECRET_FILE.test(name) || (name === 'package.json' ? hasSecretText(bytes) : isSecretData(bytes));
}

/** What in a package looks secret, by its name or its content. A guess, which can miss. */
export function secretsIn({ inputs, program }: ReplayPackage): Secret[] {
  const variables = Object.entries(inputs.variables).filter(([name, value]) => isSecretVariable(name, value));
  const files = Object.entries(inputs.files).filter(([path, bytes]) => isSecretFile(path, bytes));
  const given = Object.entries({ 'the arguments': program.args.join(' '), 'the standard input': program.stdin });
  return [
    ...variables.map(([name]): Secret => ({ kind: 'variable', name })),
    ...files.map(([name]): Secret => ({ kind: 'file', name })),
    ...given.filter(([, text]) => isSecretData(text)).map(([name]): Secret => ({ kind: 'input', name })),
  ];
}
