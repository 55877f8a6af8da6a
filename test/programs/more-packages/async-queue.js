const fs = require('node:fs');
const async = require('async');

const finished = [];
const queue = async.queue((name, done) => {
  fs.stat(__filename, (error) => {
    finished.push(name);
    done(error);
  });
}, 2);

queue.push(['a', 'b', 'c']);
queue.drain(() => console.log(finished.join(' ')));
