// What Heddle knows of Node. Whatever is neither here nor replaced by a model is refused when it is used: see
// unknown.ts. "Pure" means that it reads no clock, draws no randomness, reaches nothing outside the thread and waits for
// nothing but microtasks. test/unknown.test.ts names what a new version of Node adds.

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

/** Modules that are pure by their nature, with whatever a later Node adds to them. */
export const PURE_MODULES = words(`
  assert assert/strict constants path path/posix path/win32 punycode querystring string_decoder util/types
  _http_common _http_incoming _http_outgoing _tls_common
  _stream_duplex _stream_passthrough _stream_readable _stream_transform _stream_writable`);

/** Modules that are never compared with Node's own, which cannot be loaded in a host or are vetted as globals. */
export const UNCOMPARED_MODULES = words(`
  cluster domain inspector inspector/promises repl sqlite trace_events wasi _stream_wrap _tls_wrap console process`);

const UTIL = `_errnoException _exceptionWithHostPort _extend aborted callbackify convertProcessSignalToExitCode diff format
  formatWithOptions getCallSite getCallSites getSystemErrorMap getSystemErrorMessage getSystemErrorName inherits inspect
  isArray isBoolean isBuffer isDate isDeepStrictEqual isError isFunction isNull isNullOrUndefined isNumber isObject
  isPrimitive isRegExp isString isSymbol isUndefined markPromiseAsHandled MIMEParams MIMEType parseEnv promisify
  stripVTControlCharacters TextDecoder TextEncoder toUSVString types`;

const WEB_STREAMS = `ByteLengthQueuingStrategy CompressionStream CountQueuingStrategy DecompressionStream
  ReadableByteStreamController ReadableStream ReadableStreamBYOBReader ReadableStreamBYOBRequest
  ReadableStreamDefaultController ReadableStreamDefaultReader TextDecoderStream TextEncoderStream TransformStream
  TransformStreamDefaultController WritableStream WritableStreamDefaultController WritableStreamDefaultWriter`;

const PERFORMANCE = `Performance PerformanceEntry PerformanceMark PerformanceMeasure PerformanceObserverEntryList
  PerformanceResourceTiming`;

const CODECS =
  'Deflate Inflate Gzip Gunzip DeflateRaw InflateRaw Unzip BrotliCompress BrotliDecompress ZstdCompress ZstdDecompress';

const codecFunctions = (Class: string): string => {
  const name = Class[0].toLowerCase() + Class.slice(1);
  return `${Class} create${Class} ${name} ${name}Sync`;
};

/**
 * The members of other modules and namespaces that a program may have as Node made them: they are pure, or are modelled
 * in place. Primitives, and tables that hold no function, need no entry.
 */
const MEMBERS: Readonly<Record<string, string>> = {
  _http_server: `ServerResponse setupConnectionsTracking storeHTTPOptions _connectionListener httpServerPreClose`,
  async_hooks: 'AsyncResource asyncWrapProviders executionAsyncId executionAsyncResource triggerAsyncId',
  buffer: 'atob Blob btoa Buffer File isAscii isUtf8 resolveObjectURL SlowBuffer transcode',
  crypto: `argon2Sync Certificate checkPrimeSync Cipher Cipheriv createCipher createCipheriv createDecipher
    createDecipheriv createHash createHmac createMac createPrivateKey createPublicKey createSecretKey createVerify Decipher
    Decipheriv getCipherInfo getCiphers getCurves getFips getHashes getMacs Hash hash hkdfSync Hmac KeyObject parsePKCS12
    pbkdf2Sync privateDecrypt privateEncrypt publicDecrypt scryptSync secureHeapUsed timingSafeEqual Verify
    X509Certificate`,
  diagnostics_channel: 'Channel',
  dns: 'getDefaultResultOrder',
  'dns/promises': 'getDefaultResultOrder',
  events: `addAbortListener EventEmitter EventEmitterAsyncResource getEventListeners getMaxListeners init listenerCount on
    once setMaxListeners`,
  fs: '_toUnixTimestamp Dirent Stats',
  http: `_connectionListener CloseEvent IncomingMessage MessageEvent OutgoingMessage ServerResponse setMaxIdleHTTPParsers
    validateHeaderName validateHeaderValue`,
  http2: 'getDefaultSettings getPackedSettings getUnpackedSettings Http2ServerRequest Http2ServerResponse',
  module: 'constants SourceMap stripTypeScriptTypes',
  net: `_normalizeArgs _setSimultaneousAccepts BlockList getDefaultAutoSelectFamily
    getDefaultAutoSelectFamilyAttemptTimeout isIP isIPv4 isIPv6 SocketAddress`,
  os: 'endianness',
  perf_hooks: `${PERFORMANCE} createHistogram importHistogram`,
  process: 'nextTick ref unref',
  readline: 'clearLine clearScreenDown cursorTo emitKeypressEvents moveCursor',
  'readline/promises': 'Readline',
  sea: 'getAsset getAssetAsBlob getAssetKeys getRawAsset isSea',
  stream: `_isArrayBufferView _isUint8Array _uint8ArrayToBuffer addAbortSignal compose destroy Duplex duplexPair finished
    getDefaultHighWaterMark isDestroyed isDisturbed isErrored isReadable isWritable PassThrough pipeline promises Readable
    setDefaultHighWaterMark Stream Transform Writable`,
  'stream/consumers': 'arrayBuffer blob buffer bytes json text',
  'stream/promises': 'finished pipeline',
  'stream/web': `${WEB_STREAMS} ReadableStreamTee`,
  sys: UTIL,
  'test/reporters': 'dot junit lcov spec tap',
  tls: `checkServerIdentity convertALPNProtocols createSecureContext getCACertificates getCertificateCompressionAlgorithms
    getCiphers SecureContext`,
  url: `domainToASCII domainToUnicode fileURLToPath fileURLToPathBuffer format parse pathToFileURL resolve resolveObject URL
    Url URLPattern URLSearchParams urlToHttpOptions`,
  util: UTIL,
  v8: `cachedDataVersionTag DefaultDeserializer DefaultSerializer deserialize Deserializer isStringOneByteRepresentation
    serialize Serializer startupSnapshot`,
  vm: 'createContext isContext',
  worker_threads: 'isMarkedAsUntransferable',
  zlib: `crc32 ${CODECS.split(' ').map(codecFunctions).join(' ')}`,

  Atomics: 'add and compareExchange exchange isLockFree load notify or pause store sub wait waitAsync xor',
  console: `_stderr _stderrErrorHandler _stdout _stdoutErrorHandler _times assert clear Console context count countReset
    createTask debug dir dirxml error group groupCollapsed groupEnd info log profile profileEnd table time timeEnd timeLog
    timeStamp trace warn`,
  Temporal: 'Duration Instant Now PlainDate PlainDateTime PlainMonthDay PlainTime PlainYearMonth ZonedDateTime',
  'Temporal.Now': 'instant plainDateISO plainDateTimeISO plainTimeISO timeZoneId zonedDateTimeISO',
  WebAssembly: `compile CompileError compileStreaming Exception Global Instance instantiate instantiateStreaming JSTag
    LinkError Memory Module promising RuntimeError SuspendError Suspending Table Tag validate`,
};

export const isListed = (owner: string): boolean => Object.hasOwn(MEMBERS, owner);

export const knownMembers = (owner: string): ReadonlySet<string> => words(isListed(owner) ? MEMBERS[owner] : '');

/** The globals that are pure, or are modelled in place. */
export const KNOWN_GLOBALS = words(`
  AggregateError Array ArrayBuffer AsyncDisposableStack BigInt BigInt64Array BigUint64Array Boolean DataView decodeURI
  decodeURIComponent DisposableStack encodeURI encodeURIComponent Error escape EvalError Float16Array Float32Array
  Float64Array globalThis Infinity Int16Array Int32Array Int8Array isFinite isNaN Iterator JSON Map NaN Number Object
  parseFloat parseInt Promise Proxy RangeError ReferenceError Reflect RegExp Set String SuppressedError Symbol SyntaxError
  TypeError Uint16Array Uint32Array Uint8Array Uint8ClampedArray undefined unescape URIError WeakMap WeakSet

  AbortController atob btoa Crypto CryptoKey CustomEvent DOMException EventTarget global Navigator QuotaExceededError
  Storage SubtleCrypto TextDecoder TextEncoder URLPattern URLSearchParams ${WEB_STREAMS} ${PERFORMANCE}

  AbortSignal Atomics Blob Buffer clearImmediate clearInterval clearTimeout console Date eval Event FinalizationRegistry
  Function Intl Math queueMicrotask setImmediate setInterval setTimeout SharedArrayBuffer Temporal URL WeakRef`);
