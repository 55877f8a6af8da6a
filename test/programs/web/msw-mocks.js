import axios from 'axios';
import { HttpResponse, http } from 'msw';
import { setupServer } from 'msw/node';

const API = 'https://api.invalid';
const server = setupServer(http.get(`${API}/:name`, ({ params }) => HttpResponse.text(params.name)));
server.listen({ onUnhandledRequest: 'error' });
const [a, b] = await Promise.all([axios.get(`${API}/a`, { proxy: false }), fetch(`${API}/b`)]);
console.log(a.data, await b.text());
server.close();
