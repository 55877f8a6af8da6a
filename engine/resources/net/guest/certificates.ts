import { X509Certificate } from 'node:crypto';
import { perRun } from '../../../guest/core/per-run.ts';
import { programFs } from '../../../guest/loader/builtins.ts';
import { once } from '../../../guest/node/overlay.ts';
import { virtualProcess } from '../../../guest/node/process/process.ts';
import { type Exports, internals } from './internals.ts';

// Of OpenSSL's checks of a certificate, only the one that programs rely on in tests is made: whether it comes from an
// authority that they have named. Dates, purposes, constraints and revocation are not looked at.

/** Node's native context, and what it does not give back. Certificates are DER in base 64. */
export interface SecureContext {
  getCertificate(): Buffer | null;
  getMinProto(): number;
  getMaxProto(): number;
  readonly notes: ContextNotes;
}

interface ContextNotes {
  /** For each certificate of its own, those that follow it. Undefined where they are in a PKCS #12 file. */
  readonly chains: (readonly string[] | undefined)[];
  readonly authorities: string[];
  hasDefaultRoots: boolean;
  /** It may trust certificates that are not listed here. */
  isOpaque: boolean;
}

type Pem = string | ArrayBufferView;

interface NativeContext {
  setCert(pem: Pem): void;
  addCACert(pem: Pem): void;
  loadPKCS12(...args: unknown[]): void;
}

function certificatesIn(pem: Pem): string[] {
  const text = typeof pem === 'string' ? pem : Buffer.from(pem.buffer, pem.byteOffset, pem.byteLength).toString();
  return [...text.matchAll(/-BEGIN [A-Z\d ]*CERTIFICATE-+([^-]+)-/g)].map(([, body]) => body.replace(/\s/g, ''));
}

export function cryptoBinding(real: Exports): Exports {
  class SecureContext extends (real.SecureContext as new () => NativeContext) {
    readonly #notes: ContextNotes = { chains: [], authorities: [], hasDefaultRoots: false, isOpaque: false };

    get notes(): ContextNotes {
      return this.#notes;
    }

    override setCert(pem: Pem): void {
      super.setCert(pem);
      this.#notes.chains.push(certificatesIn(pem).slice(1));
    }

    override addCACert(pem: Pem): void {
      super.addCACert(pem);
      this.#notes.authorities.push(...certificatesIn(pem));
    }

    addRootCerts(): void {
      this.#notes.hasDefaultRoots = true;
    }

    override loadPKCS12(...args: unknown[]): void {
      super.loadPKCS12(...args);
      this.#notes.chains.push(undefined);
      this.#notes.isOpaque = true;
    }

    setAllowPartialTrustChain(): void {
      this.#notes.isOpaque = true;
    }
  }
  return { SecureContext };
}

const KEPT_CERTIFICATES = 1024;
const parsed = new Map<string, X509Certificate>();

function parse(certificate: string): X509Certificate {
  if (parsed.size >= KEPT_CERTIFICATES) parsed.clear();
  if (!parsed.has(certificate)) parsed.set(certificate, new X509Certificate(Buffer.from(certificate, 'base64')));
  return parsed.get(certificate) as X509Certificate;
}

function isIssuedBy(certificate: string, issuer: string): boolean {
  const [subject, signer] = [parse(certificate), parse(issuer)];
  return subject.issuer === signer.subject && subject.verify(signer.publicKey);
}

export const isSelfSigned = (certificate: string): boolean => isIssuedBy(certificate, certificate);

/** A certificate and its issuers, as far as they are among the `known`. */
export function chainOf(certificate: string, known: readonly string[]): string[] {
  const chain = [certificate];
  for (let last = certificate; !isSelfSigned(last); chain.push(last)) {
    const issuer = known.find((other) => !chain.includes(other) && isIssuedBy(last, other));
    if (issuer === undefined) break;
    last = issuer;
  }
  return chain;
}

/** What one end shows the other: its certificate first. Empty if it has none. */
export function ownChain(context: SecureContext): string[] {
  const own = context.getCertificate()?.toString('base64');
  const { chains, authorities } = context.notes;
  const intermediates = chains.at(-1) ?? [];
  if (own === undefined) return [];
  return intermediates.length > 0 ? [own, ...intermediates] : chainOf(own, authorities);
}

/** Whether OpenSSL might show other certificates than `ownChain` gives. */
export function hidesChain(context: SecureContext): boolean {
  const { chains } = context.notes;
  return chains.length > 1 || (chains[0] === undefined && !ownChain(context).some(isSelfSigned));
}

const DISTRUST = {
  DEPTH_ZERO_SELF_SIGNED_CERT: 'self-signed certificate',
  SELF_SIGNED_CERT_IN_CHAIN: 'self-signed certificate in certificate chain',
  UNABLE_TO_GET_ISSUER_CERT: 'unable to get issuer certificate',
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: 'unable to get local issuer certificate',
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: 'unable to verify the first certificate',
};

const distrust = (code: keyof typeof DISTRUST): Error => Object.assign(new Error(DISTRUST[code]), { code });

const extraRoots = perRun((): readonly string[] => {
  const path = virtualProcess().env.NODE_EXTRA_CA_CERTS;
  const files = programFs();
  return path && files.existsSync(path) ? certificatesIn(files.readFileSync(path, 'utf8')) : [];
});

/** The operating system's list is never read. */
function hasSystemRoots(): boolean {
  const { env } = virtualProcess();
  return Boolean(env.NODE_USE_SYSTEM_CA) || /--use-(system|openssl)-ca/.test(env.NODE_OPTIONS ?? '');
}

const publicRoots = once(() => {
  const roots = internals().module('tls').rootCertificates as readonly string[];
  return new Set(roots.map((pem) => new X509Certificate(pem).subject));
});

/** Why `context` surely does not trust the peer that has `shown` these certificates, or else null. */
export function verify(shown: readonly string[], context: SecureContext): Error | null {
  if (shown.length === 0) return distrust('UNABLE_TO_GET_ISSUER_CERT');
  const { hasDefaultRoots, isOpaque } = context.notes;
  if (isOpaque || (hasDefaultRoots && hasSystemRoots())) return null;
  const authorities = [...context.notes.authorities, ...(hasDefaultRoots ? extraRoots() : [])];
  const chain = chainOf(shown[0], [...authorities, ...shown]);
  const last = chain.at(-1) as string;
  if (isSelfSigned(last)) {
    if (authorities.includes(last)) return null;
    if (chain.length === 1) return distrust('DEPTH_ZERO_SELF_SIGNED_CERT');
  }
  if (hasDefaultRoots && chain.some((link) => publicRoots().has(parse(link).issuer))) return null;
  if (isSelfSigned(last)) return distrust('SELF_SIGNED_CERT_IN_CHAIN');
  if (authorities.includes(last)) return distrust('UNABLE_TO_GET_ISSUER_CERT');
  return distrust(chain.length === 1 ? 'UNABLE_TO_VERIFY_LEAF_SIGNATURE' : 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY');
}
