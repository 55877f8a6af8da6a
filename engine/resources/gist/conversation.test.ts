import { describe, expect, test } from 'vitest';
import { Conversation } from './conversation.ts';

const utf8 = (text) => Buffer.from(text).toString('latin1');
const int = (value, width) => Buffer.from(value.toString(16).padStart(2 * width, '0'), 'hex').toString('latin1');

/** What is made of each write. One that begins with `<` is the server's. */
function heard(...writes) {
  const conversation = new Conversation();
  return writes.map((write) => {
    const [bytes, length] = Array.isArray(write) ? write : [write];
    const gists = conversation.hear(bytes[0] === '<' ? 'server' : 'client', bytes.replace(/^</, ''), length);
    return gists.map(({ text, isRoutine }) => (isRoutine ? `(${text})` : text)).join(' | ');
  });
}

describe('HTTP', () => {
  test('requests and responses, with bodies whole, chunked and unseen', () => {
    expect(
      heard(
        'POST /spend/70 HTTP/1.1\r\nContent-Length: 18\r\n\r\n',
        'GET /no HTTP/1.1\r\n',
        '<HTTP/1.1 402 Payment Required\r\nContent-Length: 16\r\n\r\nPayment Required',
        'HEAD /a HTTP/1.1\r\n\r\nGET /b HTTP/1.1\r\n\r\n',
        '<HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n',
        utf8('<HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nné\r\n'),
        '<4\r\nmore\r\n0\r\n\r\n',
        'GET /big HTTP/1.1\r\n\r\n',
        ['<HTTP/1.1 200 OK\r\nContent-Length: 9000000\r\n\r\n\x01', 44 + 9_000_000],
        'GET /c HTTP/1.1\r\n\r\n',
        '<HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n',
      ),
    ).toEqual([
      'POST /spend/70',
      '',
      '402 Payment Required',
      'HEAD /a | GET /b',
      '200 OK',
      '200 "né"',
      '"more" | (the end of the body)',
      'GET /big',
      '200 OK',
      'GET /c',
      '404 Not Found',
    ]);
  });

  test('TLS, and an upgrade to a WebSocket', () => {
    const upgraded = '<HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n\r\n\x81\x02hi';
    expect(
      heard(
        '\x16\x03\x01{}\n',
        'GET /chat HTTP/1.1\r\n\r\n',
        upgraded,
        '\x81\x82\x01\x02\x03\x04xm',
        '<\x88\x02\x03\xe8',
      ),
    ).toEqual(['(a TLS hello)', 'GET /chat', '(101 Switching Protocols) | "hi"', '"yo"', 'a close frame (1000)']);
  });
});

const pg = (type, body = '') => type + int(body.length + 4, 4) + body;
const START_UP = `${int(23, 4)}${int(3 << 16, 4)}user\0postgres\0\0`;
const values = (...all) => int(all.length, 2) + all.map((value) => int(value.length, 4) + value).join('');
const columns = (...names) => pg('T', int(names.length, 2) + names.map((name) => name + '\0'.repeat(19)).join(''));
const extended = (sql, ...parameters) =>
  pg('P', `\0${sql}\0\0\0`) + pg('B', `\0\0\0\0${values(...parameters)}\0\0`) + pg('E', '\0\0\0\0\0') + pg('S');
const READY = pg('Z', 'I');

test('Postgres', () => {
  expect(
    heard(
      START_UP,
      `<${pg('R', int(0, 4))}${READY}`,
      pg('Q', 'SELECT credits\n  FROM wallet\0'),
      `<${columns('credits')}${pg('D', values('100'))}`,
      `<${pg('C', 'SELECT 1\0')}${READY}`,
      extended('UPDATE wallet SET credits = $1 WHERE owner = $2', '30', "o'neil"),
      `<${pg('C', 'UPDATE 1\0')}${READY}`,
      pg('Q', 'COMMIT\0'),
      `<${pg('E', 'SERROR\0C40P01\0Mdeadlock detected\0\0')}${READY}`,
    ),
  ).toEqual([
    '(a Postgres start-up)',
    '',
    'SELECT credits FROM wallet',
    '',
    '100',
    "UPDATE wallet SET credits = 30 WHERE owner = 'o''neil'",
    '1 row',
    'COMMIT',
    'error: deadlock detected',
  ]);
});

test.each([
  ['SELECT a FROM "public"."t" JOIN u ON true FOR UPDATE', ['t', 'u'], []],
  ['UPDATE t SET a = 1, b = 2 WHERE id = 3', [], ['t']],
  ['update "t" set "a" = 1, "b" = "b" + 2', ['t'], ['t']],
  ["INSERT INTO t VALUES ('from x') ON CONFLICT (a) DO UPDATE SET a = 1", ['t'], ['t']],
  ['DELETE FROM t', ['t'], ['t']],
])('%s reads %j and writes %j', (sql, reads, writes) => {
  const [, { statement }] = new Conversation().hear('client', START_UP + pg('Q', `${sql}\0`));
  expect(statement).toMatchObject({ reads, writes });
});

const resp = (...words) => `*${words.length}\r\n${words.map((word) => `$${word.length}\r\n${word}\r\n`).join('')}`;

test('Redis', () => {
  expect(
    heard(
      resp('info'),
      '<$2\r\nok\r\n',
      resp('get', 'used') + resp('incr', 'used'),
      '<$-1\r\n:',
      '<1\r\n',
      resp('x'),
      '<-ERR no\r\n',
    ),
  ).toEqual(['(INFO)', 'ok', 'GET used | INCR used', 'nil', '1', 'X', 'error: ERR no']);
});

const packet = (number, body) => `${String.fromCharCode(body.length)}\0\0${String.fromCharCode(number)}${body}`;
const GREETING = `<${packet(0, '\n8.0.1\0')}`;

test('MySQL', () => {
  const end = '\xfe\0\0\x02\0';
  const result = ['\x01', '\x03def\0\0\0\x07credits', end, '\x03100', end].map((body, at) => packet(at + 1, body));
  const [update, changed] = [packet(0, '\x03UPDATE w SET a = 1'), `<${packet(1, '\0\x02\0\x02\0\0\0')}`];
  expect(
    heard(GREETING, packet(0, '\x03SELECT credits FROM w'), `<${result.join('')}`, update, changed).slice(1),
  ).toEqual(['SELECT credits FROM w', '100', 'UPDATE w SET a = 1', '2 rows']);
});

test('plain text, and bytes', () => {
  expect(heard('password authentication failed')).toEqual(['"password authentication failed"']);
  expect(heard('hello\n', '<\x01\x02')).toEqual(['"hello\\n"', '2 bytes']);
});

test.each([
  ['GET /in?password=hunter2&a=1 HTTP/1.1\r\nAuthorization: hunter2\r\n\r\n'],
  ['GET http://me:hunter2@host/ HTTP/1.1\r\n\r\n'],
  ['POST /in HTTP/1.1\r\nContent-Length: 7\r\n\r\n', 'hunter2'],
  ['GET / HTTP/1.1\r\n\r\n', '<HTTP/1.1 200 OK\r\n\r\n{"token":"hunter2"}'],
  ['GET / HT', 'Authorization: Basic hunter2\r\n'],
  [START_UP, pg('p', 'hunter2\0')],
  [START_UP, pg('Q', "ALTER ROLE me PASSWORD 'hunter2'\0")],
  [START_UP, extended('INSERT INTO users (password) VALUES ($1)', 'hunter2')],
  [START_UP, `<${columns('password_hash')}${pg('D', values('hunter2'))}${pg('C', 'SELECT 1\0')}${READY}`],
  [
    resp('auth', 'hunter2'),
    resp('hello', '3', 'AUTH', 'me', 'hunter2'),
    resp('config', 'set', 'requirepass', 'hunter2'),
  ],
  [resp('hset', 'me', 'password', 'hunter2'), '<:1\r\n', resp('hget', 'me', 'password'), '<$7\r\nhunter2\r\n'],
  [GREETING, packet(1, 'me\0hunter2'), packet(0, "\x03CREATE USER me IDENTIFIED BY 'hunter2'")],
  ['AUTH hunter2\r\n', '{"user":"me","pass":"hunter2"}'],
])('no credential is shown: %j', (...writes) => {
  expect(heard(...writes).join()).not.toContain('hunter');
});

test('no bytes make a reader throw or loop', () => {
  let seed = 1;
  const random = (below) => {
    seed = (seed * 48271) % 0x7fffffff;
    return seed % below;
  };
  const pieces = [
    '\0',
    '\0\0\0',
    '\r\n',
    '\xff',
    '\x05',
    '*',
    '$',
    '-1',
    '9',
    'HTTP/1.1 200 ',
    'B',
    'D',
    'T',
    '\x81',
    '%',
  ];
  const upgrade = ['GET / HTTP/1.1\r\n\r\n', '<HTTP/1.1 101 \r\nUpgrade: websocket\r\n\r\n'];
  for (const opening of [[START_UP], [GREETING], [resp('ping')], upgrade.slice(0, 1), upgrade]) {
    for (let round = 0; round < 300; round++) {
      const noise = () =>
        (random(2) ? '<' : '') + Array.from({ length: 12 }, () => pieces[random(pieces.length)]).join('');
      expect(heard(...opening, noise(), noise(), noise())).toHaveLength(opening.length + 3);
    }
  }
});
