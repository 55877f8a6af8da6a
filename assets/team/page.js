import { jobRows, jobView } from './results.js';

const BUSY_POLL_MS = 1000;
const IDLE_POLL_MS = 5000;

const $ = (selector) => document.querySelector(selector);

/** The chosen files, by their paths in the program. */
let files = new Map();
let selected = location.hash.slice(1);
let timer;
let pollFailed = false;
const drawn = new Map();

function showProblem(message) {
  Object.assign($('#problem'), { textContent: message ?? '', hidden: message === undefined });
}

function setToken(token) {
  if (token === null) sessionStorage.removeItem('token');
  else sessionStorage.setItem('token', token);
  $('#sign-in').hidden = token !== null;
  $('main').hidden = token === null;
  $('#sign-out').hidden = token === null;
}

async function call(path, options = {}) {
  const headers = { authorization: `Bearer ${sessionStorage.getItem('token').replace(/[^!-~]/g, '?')}` };
  const response = await fetch(`api/${path}`, { ...options, headers }).catch(() => {
    throw new Error('The service cannot be reached');
  });
  if (response.ok) return response;
  if (response.status === 401) setToken(null);
  const refusal = await response.json().catch(() => undefined);
  throw new Error(refusal?.error?.message ?? `The service answered with status ${response.status}`);
}

/** An event handler whose failure is shown. */
const attempt = (action) => async (event) => {
  if (event?.type === 'submit') event.preventDefault();
  showProblem(undefined);
  await action(event).catch((error) => showProblem(error.message));
};

async function download(path, name) {
  const href = URL.createObjectURL(await (await call(path)).blob());
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Leaves alone what has not changed, so that focus, selection and open details stay. */
function draw(selector, state, view) {
  const text = JSON.stringify(state);
  if (drawn.get(selector) !== text) $(selector).replaceChildren(...view());
  drawn.set(selector, text);
}

function select(id) {
  selected = id;
  history.replaceState(null, '', `#${id}`);
  return refresh();
}

async function load() {
  const { jobs } = await (await call('jobs')).json();
  if (!jobs.some(({ id }) => id === selected)) selected = jobs[0]?.id;
  draw('#jobs', [jobs, selected], () => jobRows(jobs, selected, select));
  $('#job').hidden = selected === undefined;
  if (selected !== undefined) {
    const path = `jobs/${selected}`;
    const job = await (await call(path)).json();
    const actions = {
      download: attempt((name) => download(`${path}/packages/${name}`, name)),
      remove: attempt(async () => {
        if (confirm('Delete this job and its packages?')) await call(path, { method: 'DELETE' }).then(refresh);
      }),
    };
    if (job.id === selected) draw('#job', job, () => jobView(job, actions));
  }
  return jobs.some(({ state }) => state !== 'done');
}

async function refresh() {
  if (sessionStorage.getItem('token') === null) return;
  let isBusy = false;
  try {
    isBusy = await load();
    if (pollFailed) showProblem(undefined);
    pollFailed = false;
  } catch (error) {
    pollFailed = true;
    showProblem(error.message);
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, isBusy ? BUSY_POLL_MS : IDLE_POLL_MS);
}

function chooseFiles(input, other) {
  other.value = '';
  const pathOf = (file) => file.webkitRelativePath.replace(/^[^/]*\//, '') || file.name;
  const chosen = [...input.files].map((file) => [pathOf(file), file]);
  files = new Map(chosen.filter(([path]) => !/(^|\/)\.(git|heddle)\//.test(path)));
  const entries = [...files.keys()].filter((path) => /\.[cm]?[jt]s$/.test(path) && !path.includes('node_modules/'));
  entries.sort((a, b) => a.split('/').length - b.split('/').length || a.localeCompare(b));
  $('#submit').elements.entry.replaceChildren(...entries.map((path) => new Option(path)));
}

function numberTests() {
  const tests = [...$('#tests').children];
  for (const [index, test] of tests.entries()) {
    test.querySelector('legend').textContent = `Test ${index + 1}`;
    test.querySelector('.remove').hidden = tests.length === 1;
  }
}

function addTest() {
  const test = $('#test').content.firstElementChild.cloneNode(true);
  test.querySelector('.remove').onclick = () => {
    test.remove();
    numberTests();
  };
  $('#tests').append(test);
  numberTests();
}

function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(',')[1] ?? '');
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. If it has changed, choose it again.`));
    reader.readAsDataURL(file);
  });
}

async function submit() {
  const { entry, seconds } = $('#submit').elements;
  const contents = await Promise.all([...files].map(async ([path, file]) => [path, { base64: await base64Of(file) }]));
  const tests = [...$('#tests').children].map(({ elements: { args, stdin, expected } }) => ({
    args: args.value.split('\n').filter(Boolean),
    stdin: stdin.value,
    expectedStdout: expected.value || undefined,
  }));
  const submission = {
    entry: entry.value,
    files: Object.fromEntries(contents),
    tests,
    seconds: Number(seconds.value) || undefined,
  };
  const job = await (await call('jobs', { method: 'POST', body: JSON.stringify(submission) })).json();
  await select(job.id);
}

async function push({ target }) {
  const [body] = target.files;
  target.value = '';
  const { added } = await (await call('signatures', { method: 'POST', body })).json();
  $('#pushed').textContent = `${added.length} new to the service.`;
}

$('#sign-in').onsubmit = attempt(async ({ target }) => {
  setToken(target.elements.token.value.trim());
  target.reset();
  await refresh();
});
$('#sign-out').onclick = () => setToken(null);
$('#files').onchange = () => chooseFiles($('#files'), $('#folder'));
$('#folder').onchange = () => chooseFiles($('#folder'), $('#files'));
$('#add-test').onclick = addTest;
$('#submit').onsubmit = attempt(submit);
$('#pull').onclick = attempt(() => download('signatures', 'bugs.json'));
$('#push').onchange = attempt(push);

addTest();
setToken(sessionStorage.getItem('token'));
refresh();
