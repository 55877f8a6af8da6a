const { stat } = require('node:fs/promises');
const DataLoader = require('dataloader');

const batches = [];
const users = new DataLoader(async (ids) => {
  batches.push(ids.join('+'));
  await stat(__filename);
  return ids.map((id) => ({ id, manager: id + 10 }));
});

const managerOf = async (id) => (await users.load((await users.load(id)).manager)).id;

Promise.all([1, 2, 1].map(managerOf)).then((ids) => console.log(ids.join(' '), batches.join(' ')));
