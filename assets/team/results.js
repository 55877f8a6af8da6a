// Draws jobs. Whatever came from a program is appended as text, and is never parsed.

const VERDICTS = {
  bug: 'Bug found',
  verified: 'Verified',
  'no-bug-found': 'No bug found',
  error: 'Could not run',
  queued: 'Queued',
  waiting: 'Waiting',
  running: 'Running',
};

const number = new Intl.NumberFormat('en-US');

const count = (amount, noun) => `${number.format(amount)} ${noun}${amount === 1 ? '' : 's'}`;

function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children.filter(Boolean));
  return node;
}

function button(className, onClick, ...children) {
  return Object.assign(element('button', className, ...children), { type: 'button', onclick: onClick });
}

const badge = (verdict) => element('span', `badge ${verdict}`, VERDICTS[verdict]);

export function jobRows(jobs, selected, select) {
  if (jobs.length === 0) return [element('li', 'quiet', 'No jobs yet.')];
  return jobs.map(({ id, name, submitted, state, verdict }) => {
    const time = new Date(submitted).toLocaleString([], { dateStyle: 'medium', timeStyle: 'short' });
    const row = button(
      'row',
      () => select(id),
      element('span', 'name', name),
      element('time', 'quiet', time),
      badge(verdict ?? state),
    );
    row.setAttribute('aria-current', id === selected);
    return element('li', '', row);
  });
}

function bugView(bug, download) {
  const place = bug.file === null ? '' : ` at ${bug.file.split(/[\\/]/).pop()}:${bug.line}`;
  const signature = bug.signature === null ? '' : `, signature ${bug.signature}`;
  return element(
    'div',
    'found',
    element('strong', '', `${bug.kind}${place}`),
    element('pre', '', bug.message.trim()),
    bug.summary && element('p', '', bug.summary),
    element(
      'div',
      'actions',
      bug.package && button('', () => download(bug.package), 'Download the package'),
      element('span', 'quiet', `${count(bug.preemptions, 'preemption')}${signature}`),
    ),
  );
}

function reportView({ scope, bugs, races, outcomes, notes = [] }, download) {
  const printed = outcomes.filter(({ stdout }) => stdout !== '');
  const outputs = printed.flatMap(({ stdout, count: runs }) => [
    element('p', 'quiet', count(runs, 'run')),
    element('pre', '', stdout),
  ]);
  const accessOf = ({ thread, text, line }) => `${thread}: ${text} (line ${line})`;
  const raceLines = races.map(({ first, second }) => `${accessOf(first)} and ${accessOf(second)}`);
  const folded = (title, ...children) => element('details', '', element('summary', '', title), ...children);
  return [
    ...bugs.map((bug) => bugView(bug, download)),
    element('p', 'quiet', [scope, ...notes].join(' ')),
    races.length > 0 && folded(count(races.length, 'data race'), element('pre', '', raceLines.join('\n'))),
    printed.length > 0 && folded(count(printed.length, 'distinct output'), ...outputs),
  ];
}

function testView(test, seconds, download) {
  const verdict = { done: test.report?.verdict, failed: 'error' }[test.state] ?? test.state;
  const view = element('div', 'test', element('h3', '', element('span', 'name', test.name), badge(verdict)));
  if (test.state === 'running') {
    const bar = Object.assign(element('progress', ''), { max: seconds, value: test.progress.seconds });
    view.append(bar, element('p', 'quiet', `${count(test.progress.simulations, 'simulation')} so far`));
  }
  if (test.state === 'failed') view.append(element('pre', '', test.error.message));
  if (test.state === 'done') view.append(...reportView(test.report, download).filter(Boolean));
  return view;
}

/** The views of the tests that are shown. One that has not changed is kept, with whatever is unfolded in it. */
let shown = new Map();

export function jobView(job, { download, remove }) {
  const title = element(
    'h2',
    '',
    element('span', 'name', job.name),
    button('', remove, job.state === 'done' ? 'Delete' : 'Cancel and delete'),
  );
  const views = job.tests.map((test, index) => {
    const key = JSON.stringify([job.id, index, test]);
    return [key, shown.get(key) ?? testView(test, job.seconds, download)];
  });
  shown = new Map(views);
  return [title, ...shown.values()];
}
