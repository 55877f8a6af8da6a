import axios from 'axios';
import nock from 'nock';

const API = 'https://api.invalid';
nock(API).get('/a').delay(10).reply(200, 'a').get('/b').reply(200, 'b');
const [a, b] = await Promise.all([axios.get(`${API}/a`, { proxy: false }), fetch(`${API}/b`)]);
console.log(a.data, await b.text());
